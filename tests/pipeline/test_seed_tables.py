"""Tables over people and seeds, and the pictures of beats that go with them."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

from ppglib.evidence import contests
from ppglib.pipeline.notebook import beat_views, plots, seed_tables

SCORES = pd.DataFrame(
    [
        (dataset, f"{dataset}{person}", method, repeat, error + repeat, 100.0)
        for dataset in ("BAMI", "CapnoBase", "Another")
        for person, error in enumerate([1.0, 2.0, 9.0])
        for method, repeat in (("net", 0), ("net", 1), ("rule", 0))
    ],
    columns=["dataset", "person", "method", "repeat", "error", "covered"],
)


def test_the_grid_averages_seeds_then_people_with_fingers_first():
    scores = seed_tables.people(SCORES, "error", ["rule", "net"])
    assert list(seed_tables.grid(scores)) == ["CapnoBase", "BAMI", "Another"]
    assert seed_tables.grid(scores)["BAMI"].to_dict() == {"rule": 4, "net": 4.5}
    assert seed_tables.grid(scores, "median")["BAMI"].to_dict() == {"rule": 2, "net": 2.5}


def test_the_summary_has_the_mean_the_median_and_the_coverage():
    row = seed_tables.rate_summary(SCORES, ["rule", "net"]).loc["BAMI", "rule"]
    assert row.tolist() == ["4.00 (1.00 to 9.00)", "100.00 (100.00 to 100.00)", 2]


def test_a_level_of_noise_that_nobody_has_gives_no_estimate():
    scores = seed_tables.people(SCORES[:0], "error", ["rule", "net"])
    assert np.isnan(contests.mean(scores["rule"] - scores["net"])).all()


def test_agreement_gives_no_r_for_a_method_that_never_answers():
    table = SCORES.query("repeat == 0").assign(feature="RMSSD", true=lambda t: t["error"])
    table["found"] = (2 * table["true"]).where(table["method"] == "net")
    found = seed_tables.agreement(table, ["net", "rule"]).loc["BAMI"]
    assert found.to_numpy().tolist() == [["4.0 (1.00)", 100], ["4.0", 0]]


def test_the_limits_of_agreement_lie_around_the_bias():
    figure, axis = plots.panels()
    table = pd.DataFrame({"dataset": "a", "true": 10.0, "found": [11, 12, 13, np.nan]})
    beat_views.bland_altman(axis, table)
    assert [line.get_ydata()[0] for line in axis.lines] == pytest.approx([0.04, 2, 3.96])
    plt.close(figure)


def test_a_method_without_beats_keeps_its_row():
    figure, axes = plots.panels(2)
    found = {"tau": ([60.2], [np.array([0.5, 1.5])]), "cnn": ([np.nan], [np.empty(0)])}
    beat_views.rows(axes, np.zeros(200), found, 100, np.array([0.5]))
    assert [label.get_text() for label in axes[1].get_yticklabels()] == ["tau, 60", "cnn, –"]
    plt.close(figure)


def test_curves_share_the_pulses_clock_and_the_map_takes_the_last_column():
    figure, axes = plots.panels(2, 2)
    beat_views.curves(axes[:, 0], np.zeros(200), {"d": np.ones(200)}, 100, np.array([0.5, 7]), 75)
    beat_views.attention(axes[:, 1], np.eye(3), 2)
    _, threshold, beat = axes[1, 0].lines
    assert axes[1, 0].get_xlim() == (0, 2)
    assert (threshold.get_ydata()[0], beat.get_xdata()[0]) == (75, 0.5)
    assert len(figure.axes) == 4 and figure.axes[2].images
    plt.close(figure)


def test_a_score_s_interval_keeps_within_its_bounds():
    rows = [
        {"dataset": "MAUS", "person": person, "repeat": repeat, "method": "cnn", "f1": f1}
        for person in "ab"
        for repeat, f1 in enumerate([1.0, 1.0, 0.1])
    ]
    scores = seed_tables.people(pd.DataFrame(rows), "f1", ["cnn"])
    assert seed_tables.intervals(scores, 1)["cnn"] == "0.7 (−0.6 to 2.0)"  # ± 4.303 × 0.3
    assert seed_tables.intervals(scores, 1, seed_tables.SHARE)["cnn"] == "0.7 (0.0 to 1.0)"
