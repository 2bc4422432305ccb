"""The thesis's test material, and its published errors."""

from collections import Counter

import numpy as np
import pytest
from conftest import tone

from ppglib import PPGError
from ppglib.datasets.stretches import Stretch
from ppglib.papers.wang import published, trials

ARTIFACTS = [Stretch("set", "z", "wrist", np.random.default_rng(0).normal(size=64 * 40))]
CLEAN = [
    Stretch("set", "long", "wrist", tone(1, 600)),
    Stretch("set", "short", "wrist", tone(1.5, 31)),
    Stretch("set", "too short", "wrist", tone(2, 29)),
    Stretch("set", "finger", "finger", tone(2, 600)),
]


def test_each_wrist_gives_as_many_segments_however_much_signal_it_has():
    drawn = trials.draw(CLEAN, ARTIFACTS, 64, 10, 0)
    assert Counter(drawn.people) == {"set/long": 5, "set/short": 5}
    for person, beats in zip(drawn.people, drawn.beats, strict=True):
        period = 1 if person == "set/long" else 1 / 1.5
        assert np.median(np.diff(beats)) == pytest.approx(period, abs=0.01)


@pytest.mark.parametrize("seconds", trials.LENGTHS)
def test_the_noise_fills_the_last_seconds_at_the_snr_asked_for(seconds):
    drawn = trials.draw(CLEAN, ARTIFACTS, 64, 4, 0)
    mixed, start = drawn.mix(seconds, -20)
    noise = mixed - drawn.clean
    assert (mixed.shape, start) == ((4, 600), 600 - 20 * seconds)
    assert not noise[:, :start].any()
    assert noise[:, start:].std(axis=1) == pytest.approx(10 / np.sqrt(2), rel=0.03)


def test_people_with_no_clean_segment_are_refused():
    with pytest.raises(PPGError, match="30 clean seconds"):
        trials.draw(CLEAN[2:], ARTIFACTS, 64, 10, 0)


def test_the_published_tables_say_what_the_thesiss_abstract_does():
    table = published.errors().set_index(["method", "snr_db", "seconds"]).sort_index()
    assert len(table) == 4 * len(trials.SNRS) * len(trials.LENGTHS)
    heaviest = table.loc["wang", -25]
    assert heaviest["peak"].tolist() == [0.689, 1.352, 1.821]
    assert heaviest["rmssd"].tolist() == [0.021, 0.048, 0.067]
    assert (table.drop("wang").groupby(["snr_db", "seconds"]).min() > table.loc["wang"]).all(
        axis=None
    )
