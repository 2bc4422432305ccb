import numpy as np
import pytest
from conftest import known_pulse, shaken

from ppglib import PPGError
from ppglib.datasets import simulated, splits, stretches
from ppglib.datasets.study_record import Record
from ppglib.signals import series


def test_only_large_wrist_noise_counts_as_an_artifact():
    values = shaken(known_pulse(seconds=120)[0], 20, 40)
    noisy = series.cells_in(np.array([[20, 40], [80, 100]]), 120)
    spans = stretches.find_spans(Record("d", "r", "p", "wrist", values, 64), noisy, 5, 2)
    assert spans.to_numpy().tolist() == [
        [0, 20, "clean"],
        [40, 80, "clean"],
        [100, 120, "clean"],
        [20, 40, "artifact"],
    ]
    finger = stretches.find_spans(Record("d", "r", "p", "finger", values, 64), noisy, 5, 2)
    assert set(finger["kind"]) == {"clean"}


def test_splits_are_by_person_and_hold_wesad_out():
    records = [r for name in ("wesad", "maus") for r in simulated.load(name, 4, 0)]
    table = splits.split_people(records, 0.15, 0.3, seed=0)
    assert not table.duplicated(["dataset", "person"]).any()
    assert set(table.loc[table["dataset"] == "wesad", "split"]) == {"test"}
    maus = table[table["dataset"] == "maus"]
    assert sorted(maus["split"]) == ["test", "train", "train", "validation"]
    assert (
        splits.split_people(records[4:], 0.15, 0.3, seed=0)["split"].tolist()
        == maus["split"].tolist()
    )
    with pytest.raises(PPGError, match="test_share"):
        splits.split_people(records, 0.3, 0.7, seed=0)
