"""Campanella's and CogWear's loaders, on made-up files and on the real ones."""

from collections import Counter
from dataclasses import fields

import numpy as np
import pytest

from ppglib.datasets import loaders, simulated
from ppglib.datasets.study_record import Record
from ppglib.signals import checks, peak_finding


def watch_file(seconds, rows_a_second):
    rows = (f"{n},{1e9 + n / rows_a_second}" for n in range(round(seconds * rows_a_second)))
    return "\n".join(["pulse,time", *rows]).encode()


@pytest.mark.parametrize("header", ["32,32,32\n", "1640551690.0, 1640551690.0, 1.6e9\n32,32,32\n"])
def test_campanella_drops_either_header_and_times_the_last_tasks_from_the_end(header):
    contents = {"BVP.csv": b"1\n" * 64 * 2100, "ACC.csv": f"{header}0,-32,64\n".encode()}
    files = {f"subject_{n}/{name}": data for n in ("07", "25") for name, data in contents.items()}
    whole, cut_short = loaders.LOADERS["campanella"](files)
    assert whole.duration_s == 2100
    assert whole.acc.tolist() == [[0, -0.5, 1]]
    last = [[1650, 1800, "subtraction"], [2010, 2100, "rest"]]
    assert whole.conditions.to_numpy().tolist()[-2:] == last
    assert cut_short.conditions["end_s"].max() == 1620


def test_cogwear_leaves_out_short_thinned_and_doubled_files():
    files = {
        "pilot/1/baseline/empatica_bvp.csv": watch_file(61, 64),
        "pilot/1/baseline/samsung_bvp.csv": watch_file(300, 6),
        "pilot/1/cognitive_load/empatica_bvp.csv": watch_file(59, 64),
        "survey/11/pre/baseline/samsung_bvp.csv": watch_file(100, 50),
        "survey/11/pre/cognitive_load/samsung_bvp.csv": watch_file(100, 23),
        "survey/20/pre/baseline/empatica_bvp.csv": watch_file(100, 64),
    }
    e4, galaxy = loaders.LOADERS["cogwear"](files)
    assert (e4.name, e4.fs, e4.values[5]) == ("1_pilot_E4_baseline", 64, 5)
    assert (galaxy.name, galaxy.fs, galaxy.values[5]) == ("11_pre_Galaxy_stroop", 25, -5)


@pytest.mark.parametrize(("dataset", "people"), [("campanella", 29), ("cogwear", 23)])
def test_each_has_its_people_and_the_parts_of_its_stand_in(mirror, tmp_path, dataset, people):
    def parts(record):
        known = {field.name for field in fields(Record) if getattr(record, field.name) is not None}
        return known, record.fs, set(record.conditions["condition"])

    records = loaders.load(dataset, tmp_path)
    assert len({r.person for r in records}) == people
    assert max(Counter(r.name for r in records).values()) == 1
    assert parts(records[0]) == parts(simulated.load(dataset, 1, 0)[0])
    assert np.mean([checks.polarity(r.values[: round(60 * r.fs)], r.fs) for r in records]) > 0.5


def test_cogwears_two_watches_see_the_same_heart(mirror, tmp_path):
    rates = {}
    for r in loaders.load("cogwear", tmp_path):
        if r.name.endswith("baseline"):
            bpm = 60 / np.median(np.diff(peak_finding.elgendi(r.values, r.fs)))
            rates.setdefault(r.session, []).append(bpm)
    apart = [abs(pair[0] - pair[1]) for pair in rates.values() if len(pair) == 2]
    assert len(apart) > 20
    assert np.median(apart) < 1.5
