from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from ppglib.benchmarking import AS_FOUND, TOOLS, Protocol, benchmark
from ppglib.datasets import loaders, simulated
from ppglib.datasets.study_record import Record, load_records, save_records
from ppglib.signals import checks
from ppglib.stress import validation


@pytest.mark.parametrize(
    ("dataset", "people"),
    [
        ("stress_predict", 35),
        ("maus", 22),
        ("bidmc", 46),
        ("capnobase", 27),
        ("spc2015", 12),
        ("bami1", 24),
    ],
)
def test_each_real_set_has_its_people_and_the_parts_of_its_stand_in(
    mirror, tmp_path, dataset, people
):
    records = loaders.load(dataset, tmp_path)
    assert len({r.person for r in records}) == people
    assert np.mean([checks.polarity(r.values[: round(60 * r.fs)], r.fs) for r in records]) > 0.5

    def parts(record):
        return {field.name for field in fields(Record) if getattr(record, field.name) is not None}

    assert parts(records[2]) == parts(simulated.load(dataset, 1, 0)[0])


def test_wesad_has_the_published_windows_and_its_ecg_fits_the_wrist(mirror, tmp_path):
    records = loaders.load("wesad", tmp_path)
    windows = validation.labelled_windows(records, 120, 30)
    assert windows["condition"].value_counts().tolist() == [536, 281, 135]
    methods, rates = {"elgendi": TOOLS["elgendi"]}, Protocol(("bpm",))
    scored = benchmark(methods, records, rates, AS_FOUND, per_window=True, parallel=False)
    errors = scored[scored["measure"] == "hr_error_bpm"]
    assert len(errors) == 3040
    assert errors.query("condition == 'baseline'")["value"].median() < 5  # a constant guess has 11


def test_the_simulation_is_seeded_and_stress_raises_the_rate():
    first, again, other = (simulated.load("wesad", 4, seed) for seed in (0, 0, 1))
    assert np.array_equal(first[0].values, again[0].values)
    assert not np.array_equal(first[0].values, other[0].values)
    rates = pd.concat(r.ecg_windows for r in first).groupby("condition")["bpm"].mean()
    assert 4 < rates["stress"] - rates["baseline"] < 25


@pytest.mark.parametrize("dataset", simulated.STAND_INS)
def test_records_survive_saving(tmp_path, dataset):
    records = simulated.load(dataset, 1, 0)
    save_records(tmp_path / "records.npz", records)
    for before, after in zip(records, load_records(tmp_path / "records.npz"), strict=True):
        for field in fields(Record):
            assert np.array_equal(getattr(before, field.name), getattr(after, field.name)), (
                field.name
            )
