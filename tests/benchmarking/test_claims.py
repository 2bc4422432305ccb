"""The rule behind the front page's verdicts, and its files."""

import json
import shutil

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pipeline.toy import ROOT

from ppglib import PPGError
from ppglib.benchmarking.claims import Claim, Estimate, judge
from ppglib.pipeline.notebook import verdicts
from ppglib.pipeline.notebook.stage import Stage
from ppglib.progress import PIPELINE_VARIABLE


def claim(theirs, *ours, **options):
    return Claim("A 2020", "It helps, by", theirs, Estimate(*ours), "MAUS", "03_dae", **options)


@pytest.mark.parametrize(
    ("theirs", "ours", "verdict"),
    [
        (5, (4, 2, 6), "holds"),
        (5, (9, 8, 10), "holds"),
        (5, (3.9, 3, 9), "partly"),
        (5, (2.5, 2, 3), "partly"),
        (5, (0.75, 0.5, 1), "does not hold"),  # a sure effect, but 15 % of the claimed one
        (5, (1, -1, 3), "does not hold"),
        (5, (-3, -4, -2), "does not hold"),
        (5, (1, -4, 6), "inconclusive"),
        (5, (2, 0.5, 4.5), "inconclusive"),
        (5, (5, -1, 11), "inconclusive"),
        (None, (2, 1, 3), "holds"),
        (None, (-1, -3, 1), "inconclusive"),
        (None, (-2, -3, -1), "does not hold"),
        (5, (6,), "inconclusive"),
        (5, (), "not testable here"),
    ],
)
def test_a_gain_is_judged_by_its_share_of_the_papers(theirs, ours, verdict):
    assert judge(claim(theirs, *ours))[0] == verdict
    scores = [50 + value for value in ours]
    assert judge(claim(theirs and 50 + theirs, *scores, baseline=50))[0] == verdict


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        ((3.7, 3.6, 3.8), "holds"),
        ((5, 4, 6), "partly"),
        ((8, 3, 13), "inconclusive"),
        ((8, 7, 9), "does not hold"),
    ],
)
def test_an_error_is_judged_by_its_ratio_to_the_papers(ours, verdict):
    assert judge(claim(3.54, *ours, baseline=14, lower=True))[0] == verdict


def test_the_paired_interval_says_whether_there_is_an_effect():
    wide = {"baseline": 6, "lower": True}  # people differ more than the methods do
    assert judge(claim(4, 4, 1, 7, **wide))[0] == "inconclusive"
    assert judge(claim(4, 4, 1, 7, effect=Estimate(2, 1.5, 2.5), **wide))[0] == "holds"


REACH = st.floats(0, 9)


@settings(max_examples=1500)
@given(
    st.none() | st.floats(0.1, 9),
    st.floats(-9, 9),
    st.tuples(REACH, REACH, REACH, REACH),
    st.sampled_from([0, 12, None]),
    st.booleans(),
    st.floats(0, 0.99),
)
def test_a_wider_interval_is_never_more_decisive(theirs, mean, reach, baseline, paired, tolerance):
    assume(theirs is not None or baseline is not None)

    def verdict(below, above):
        lead = 12 - mean if baseline else mean
        effect = Estimate(lead, lead - below / 2, lead + above / 2) if paired else None
        options = {"baseline": baseline, "lower": baseline != 0, "effect": effect}
        return judge(claim(theirs, mean, mean - below, mean + above, **options), tolerance)[0]

    narrow, wide = verdict(*reach[:2]), verdict(reach[0] + reach[2], reach[1] + reach[3])
    assert wide in (narrow, "inconclusive")


def test_matching_a_paper_that_is_no_better_than_the_baseline_confirms_nothing():
    assert judge(claim(60, 73, 67, 78, baseline=88))[0] == "not testable here"


def test_a_bound_holds_only_if_the_whole_interval_keeps_to_it():
    failure = {"baseline": None, "lower": True}
    assert judge(claim(49, 50, 48, 52, **failure))[0] == "inconclusive"
    assert judge(claim(49, 50, 48, 52, margin=5, **failure))[0] == "holds"
    assert judge(claim(64, 77, 73, 81, margin=5, **failure))[0] == "does not hold"
    assert judge(claim(0.9, 0.95, 0.92, 0.97, baseline=None))[0] == "holds"
    with pytest.raises(PPGError, match="needs a baseline"):
        judge(claim(None, 1, 0, 2, **failure))


def test_an_obstacle_outweighs_any_interval():
    assert judge(claim(1, 2, 1, 3, obstacle="stuck")) == ("not testable here", ["stuck"])


def test_tolerance_is_a_share_of_the_effect_and_not_of_the_score():
    short = claim(90, 83, 81, 85, baseline=70)
    assert [judge(short, share)[0] for share in (0.1, 0.2)] == ["partly", "holds"]


@given(st.floats(-9, 0), st.floats(0, 20), st.floats(0.1, 9), st.floats(0, 0.99))
def test_no_tolerance_confirms_an_effect_that_may_be_absent(low, width, theirs, tolerance):
    word, _ = judge(claim(theirs, low + width / 2, low, low + width), tolerance)
    assert word in ("does not hold", "inconclusive")


def test_a_scorecard_says_shared_differences_once():
    both = ("other data",)
    text = verdicts.scorecard([claim(5, -0.0, -1, 3, differs=both), claim(5, 6, differs=both)], 0)
    assert text.count("other data") == 1
    assert "| 5 | 0 <small>(−1&nbsp;to&nbsp;3)</small> | 0 | **does not hold** |" in text
    assert "**inconclusive** <small>no interval</small>" in text
    assert "[03](03_dae.ipynb)" in text


def test_the_claims_file_and_a_missing_table(tmp_path, monkeypatch):
    shutil.copy(ROOT / "params.yaml", tmp_path)
    (tmp_path / "dvc.yaml").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(PIPELINE_VARIABLE, "1")
    stage = Stage("10_findings", {"study": "paper"})
    listed = [claim(5, 4, 2, 6), claim(None, 2, differs=("other data", "shorter training"))]
    verdicts.save(stage, listed, 0)
    assert (stage.result("").with_name("claims.csv")).read_text().splitlines() == [
        "paper,claim,paper_value,our_value,ci_low,ci_high,data,verdict,notebook",
        'A 2020,"It helps, by",5,4,2,6,MAUS,holds,03_dae',
        'A 2020,"It helps, by",,2,,,MAUS (no interval; other data; shorter training),'
        "inconclusive,03_dae",
    ]
    with pytest.raises(PPGError, match=r"03_dae/psqi\.csv is missing\. Run `make paper`"):
        stage.result_of("03_dae/psqi.csv")


def test_a_notebooks_claims_come_back_as_they_were_judged(tmp_path, monkeypatch):
    shutil.copy(ROOT / "params.yaml", tmp_path)
    (tmp_path / "dvc.yaml").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(PIPELINE_VARIABLE, "1")
    stage = Stage("03_dae", {"study": "paper"})
    own = verdicts.Verdicts(stage, "A 2020", "other data")
    for _ in range(2):  # as when a cell is run again
        own.add("It errs by", 4, (4, 1, 7), "MAUS", baseline=6, lower=True, effect=(2, 1, 3))
    own.add("It needs other data", 3, (), "DaLiA")
    own.show()
    saved = json.loads(stage.result("verdicts.json").read_text())
    back = [judge(claim)[0] for claim in verdicts.read(stage, "03_dae")]
    assert back == [row["verdict"] for row in saved] == ["holds", "not testable here"]
    assert own.verdict("It errs") == "holds"
    with pytest.raises(PPGError, match=r"04_gan/verdicts\.json is missing"):
        verdicts.read(stage, "04_gan")
