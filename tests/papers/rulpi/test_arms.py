"""Every denoiser with every detector, and their scores."""

import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, shaken

from ppglib.datasets.study_record import Record
from ppglib.evidence import arm_scores, metrics
from ppglib.papers.rulpi import arms, denoisers


def test_only_two_step_leaves_gaps_and_each_arm_is_scored_as_a_lone_method_is():
    values, peaks = known_pulse(seconds=120)
    record = Record("maus", "A_rest", "A", "wrist", shaken(values, 60, 72, size=8), 64, peaks=peaks)
    settings = denoisers.Settings()
    tables, gaps = arms.beat_tables(record.values, np.zeros(240), fs=64, settings=settings)
    assert [name for name, spans in gaps.items() if len(spans)] == ["two-step"]
    assert tables["two-step", "mad"]["interval_s"].max() < 3  # none is measured across the gap
    scores = arm_scores.score(record, tables).set_index(["denoiser", "detector"])
    assert (len(scores), scores.loc[("constant", "constant"), "coverage"]) == (7 * 6 + 2, 0)
    measures = ["f1_50", "hr_error", "coverage"]
    for arm in [("two-step", "ensemble"), ("fourier", "lmm")]:
        alone = metrics.score_record(tables[arm], record)
        assert scores.loc[arm, measures].tolist() == pytest.approx([alone[m] for m in measures])


def test_the_grid_weighs_people_equally_and_leaves_out_lone_arms():
    rows = [("raw", "mad", "A", 1), ("raw", "mad", "A", 3), ("raw", "mad", "B", 8)]
    rows += [("raw", "lmm", "A", 7), ("chance", "chance", "A", 0), ("strict", "mad", "A", 0)]
    scores = pd.DataFrame(rows, columns=["denoiser", "detector", "person", "error"])
    assert arm_scores.grid(scores, "error").to_dict("split") == {
        "index": ["raw"],
        "columns": ["mad", "lmm"],
        "data": [[5, 7]],
    }


def test_the_share_deleted_counts_only_what_lies_inside_the_spans():
    spans = np.array([[10.0, 20], [30, 40]])
    assert arms.share_deleted(np.array([[0.0, 12], [18, 31], [50, 60]]), spans) == 5 / 20
    assert arms.share_deleted(np.empty((0, 2)), spans) == 0
