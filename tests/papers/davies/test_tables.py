from types import SimpleNamespace

import pandas as pd
import pytest

from ppglib.papers.davies import tables


@pytest.fixture
def errors(monkeypatch):
    monkeypatch.setattr(tables, "in_parallel", lambda work, items, label: list(map(work, items)))
    signals = {
        "a": {"raw": [1, -7], "dae": [2, 2], "dae-1": [3, -3]},
        "b": {"raw": [10, 10], "dae": [4, -4], "dae-1": [6, 6]},
    }
    pairs = [
        (SimpleNamespace(key=who, name=who, person=who, dataset="maus", site="wrist"), own)
        for who, own in signals.items()
    ]
    seeds, titles = {"dae": 0, "dae-1": 1}, {"maus": "MAUS"}
    return tables.score(lambda _, values: pd.DataFrame({"bpm": values}), pairs, seeds, titles)


def test_seeds_are_one_method_and_keep_their_own_rmse(errors):
    rmse = tables.rmse(errors, ["data", "person"], ["bpm"])
    assert set(rmse["data"]) == {"MAUS"}
    assert tables.by_seed(rmse, "dae", "bpm").to_numpy().tolist() == [[2, 3], [4, 6]]
    assert tables.by_seed(rmse, "raw", "bpm")[0].to_dict() == {"a": 5, "b": 10}


def test_a_difference_keeps_every_seed_whichever_method_has_them(errors):
    rmse = tables.rmse(errors, ["person"], ["bpm"])
    assert tables.difference(rmse, "raw", "dae", "bpm").to_numpy().tolist() == [[3, 2], [6, 4]]
    assert tables.difference(rmse, "dae", "raw", "bpm").to_numpy().tolist() == [[-3, -2], [-6, -4]]
    assert tables.difference(rmse, "dae", "dae", "bpm").to_numpy().tolist() == [[0, 0], [0, 0]]
