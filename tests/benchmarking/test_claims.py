"""The rule behind the front page's verdicts, and its files."""

import json
import shutil

import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pipeline.toy import ROOT

from ppglib import PPGError
from ppglib.benchmarking.claims import Check, Claim, Estimate, judge, still_improving
from ppglib.pipeline.notebook import verdicts
from ppglib.pipeline.notebook.stage import Stage
from ppglib.progress import PIPELINE_VARIABLE


def check(theirs, *ours, **options):
    return Check("the gain", theirs, Estimate(*ours), **options)


@pytest.mark.parametrize(
    ("theirs", "ours", "verdict"),
    [
        (5, (4, 2, 6), "yes"),
        (5, (9, 8, 10), "yes"),
        (5, (3.9, 3, 9), "in part"),
        (5, (2.5, 2, 3), "in part"),
        (5, (0.75, 0.5, 1), "no"),  # a sure effect, but 15 % of the claimed one
        (5, (1, -1, 3), "no"),
        (5, (-3, -4, -2), "no"),
        (5, (1, -4, 6), "inconclusive"),
        (5, (2, 0.5, 4.5), "inconclusive"),
        (5, (5, -1, 11), "inconclusive"),
        (None, (2, 1, 3), "yes"),
        (None, (-1, -3, 1), "inconclusive"),
        (None, (-2, -3, -1), "no"),
        (5, (6,), "inconclusive"),
        (5, (), "not testable"),
    ],
)
def test_a_gain_is_judged_by_its_share_of_the_papers(theirs, ours, verdict):
    assert judge(check(theirs, *ours))[0] == verdict
    scores = [50 + value for value in ours]
    assert judge(check(theirs and 50 + theirs, *scores, baseline=50))[0] == verdict


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        ((3.7, 3.6, 3.8), "yes"),
        ((5, 4, 6), "in part"),
        ((8, 3, 13), "inconclusive"),
        ((8, 7, 9), "no"),
    ],
)
def test_an_error_is_judged_by_its_ratio_to_the_papers(ours, verdict):
    assert judge(check(3.54, *ours, baseline=14, lower=True))[0] == verdict


def test_the_paired_interval_says_whether_there_is_an_effect():
    wide = {"baseline": 6, "lower": True}  # people differ more than the methods do
    assert judge(check(4, 4, 1, 7, **wide))[0] == "inconclusive"
    assert judge(check(4, 4, 1, 7, effect=Estimate(2, 1.5, 2.5), **wide))[0] == "yes"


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
        return judge(check(theirs, mean, mean - below, mean + above, **options), tolerance)[0]

    narrow, wide = verdict(*reach[:2]), verdict(reach[0] + reach[2], reach[1] + reach[3])
    assert wide in (narrow, "inconclusive")


def test_matching_a_paper_that_is_no_better_than_the_baseline_confirms_nothing():
    assert judge(check(60, 73, 67, 78, baseline=88))[0] == "not testable"


def test_a_bound_holds_only_if_the_whole_interval_keeps_to_it():
    failure = {"baseline": None, "lower": True}
    assert judge(check(49, 50, 48, 52, **failure))[0] == "inconclusive"
    assert judge(check(49, 50, 48, 52, margin=5, **failure))[0] == "yes"
    assert judge(check(64, 77, 73, 81, margin=5, **failure))[0] == "no"
    assert judge(check(0.9, 0.95, 0.92, 0.97, baseline=None))[0] == "yes"
    with pytest.raises(PPGError, match="needs a baseline"):
        judge(check(None, 1, 0, 2, **failure))


def test_an_obstacle_outweighs_any_interval():
    assert judge(check(1, 2, 1, 3, obstacle="stuck")) == ("not testable", "stuck")


def test_tolerance_is_a_share_of_the_effect_and_not_of_the_score():
    short = check(90, 83, 81, 85, baseline=70)
    assert [judge(short, share)[0] for share in (0.1, 0.2)] == ["in part", "yes"]


@given(st.floats(-9, 0), st.floats(0, 20), st.floats(0.1, 9), st.floats(0, 0.99))
def test_no_tolerance_confirms_an_effect_that_may_be_absent(low, width, theirs, tolerance):
    word, _ = judge(check(theirs, low + width / 2, low, low + width), tolerance)
    assert word in ("no", "inconclusive")


CHECKS = {"y": check(5, 5, 4, 6), "p": check(5, 3, 2, 4), "n": check(5, 0, -1, 1)}
CHECKS |= {"?": check(5, 3, -9, 9), "u": check(5)}


def claim(parts, controls=""):
    checks = ([CHECKS[letter] for letter in own] for own in (parts, controls))
    return Claim("A1", "A 2020", "It helps.", "MAUS", "03_dae", *checks)


@pytest.mark.parametrize(
    ("parts", "controls", "reproduced", "robust"),
    [
        ("yy", "yp", "yes", "yes"),
        ("yu", "", "yes", "-"),
        ("yn", "y?", "in part", "inconclusive"),
        ("y?", "yu", "in part", "inconclusive"),
        ("p", "?ny", "in part", "no"),
        ("n?", "y", "no", "-"),
        ("?u", "n", "inconclusive", "-"),
        ("u", "y", "not testable", "-"),
    ],
)
def test_parts_and_controls_make_the_two_verdicts(parts, controls, reproduced, robust):
    own = claim(parts, controls)
    assert (own.reproduced(), own.robust()) == (reproduced, robust)


def test_a_network_that_still_improves_can_pass_a_check_and_not_fail_it():
    falling, level = (pd.DataFrame({"validation": [9, 5, last, 6]}) for last in (4.5, 4.9))
    assert still_improving(falling) and not still_improving(level)
    assert judge(check(5, 0, -1, 1, improving=True))[0] == "inconclusive"
    assert judge(check(5, 5, 4, 6, improving=True))[0] == "yes"


def test_claims_are_saved_as_they_are_shown(tmp_path, monkeypatch):
    shutil.copy(ROOT / "params.yaml", tmp_path)
    (tmp_path / "dvc.yaml").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(PIPELINE_VARIABLE, "1")
    stage = Stage("10_findings", {"study": "paper"})
    own = verdicts.Verdicts(stage, "A 2020")
    own.add("A2", "It is quick.", "MAUS", [check(None, 2)])
    own.add("A1", "It helps.", "MAUS", [check(5, 4, -0.0, 1234), CHECKS["y"]], [CHECKS["n"]])
    own.show()
    listed = verdicts.read(stage, "10_findings")
    row = "| 5 | 4 <small>(0&nbsp;to&nbsp;1230)</small> | **in part** | **no** |"
    assert row in verdicts.scorecard(listed)
    assert json.loads(stage.result("verdicts.json").read_bytes())[0]["theirs"] == 5
    verdicts.save(stage, listed, 0)
    assert (stage.result("").with_name("claims.csv")).read_text().splitlines() == [
        "paper,claim,paper_value,our_value,ci_low,ci_high,data,verdict,notebook,"
        "id,reproduced,robust,measure",
        "A 2020,It helps.,5,4,-0,1234,MAUS,partly,10_findings,A1,in part,no,the gain",
        "A 2020,It is quick.,,2,,,MAUS,inconclusive,10_findings,A2,inconclusive,-,the gain",
    ]
    with pytest.raises(PPGError, match=r"03_dae/psqi\.csv is missing\. Run `make paper`"):
        stage.result_of("03_dae/psqi.csv")
