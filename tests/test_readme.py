"""The README's findings, against the committed results of the real study."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "figures/paper"
SECTION = (ROOT / "README.md").read_text("utf-8").split("## Findings")[1].split("\n## ")[0]
FINDINGS = SECTION.strip().splitlines()


def table(name, levels):
    return pd.read_csv(RESULTS / f"{name}.csv", index_col=list(range(levels))).sort_index()


def heart_rate():
    errors = table("08_phase_tracker/heart_rate", 2)["mean"]
    for data in ("WESAD", "BAMI", "SPC 2015"):
        yield f"{errors[data]['tracker']:.1f}"
        yield f"{errors[data].drop('tracker').min():.1f}"


def variability():
    errors = table("08_phase_tracker/rmssd", 2)["mean"]["WESAD"]
    rivals = errors.drop(["tracker", "constant"])
    return [f"{n:.0f}" for n in (errors["constant"], rivals.min(), rivals.max(), errors["tracker"])]


def stress():
    scores = table("07d_stress_or_movement/transfer", 4).loc["Elgendi, HRV", "as measured"]
    at_home = float(scores.loc[("WESAD", "WESAD"), "AUROC (%)"].split()[0])
    found = json.loads((RESULTS / "07d_stress_or_movement/metrics.json").read_bytes())
    others = [
        found[f"auroc_{study}_{how}"]
        for how in ("hrv", "inside", "rate")
        for study in ("stress_predict", "maus")
    ]
    rate = table("08b_tracker_stress/transfer", 2)["mean"]["mean", "heart rate above rest"]
    return [*(f"{n / 100:.2f}" for n in (at_home, *others)), f"{rate:.2f}"]


def claims():
    verdicts = pd.read_csv(RESULTS / "claims.csv")["verdict"]
    words = ["holds", "partly", "does not hold", "inconclusive", "not testable here"]
    return map(str, [len(verdicts), *(sum(verdicts == word) for word in words)])


@pytest.mark.parametrize(
    ("finding", "numbers"),
    list(zip(FINDINGS, [heart_rate, variability, stress, claims], strict=True)),
    ids=["heart rate", "variability", "stress", "claims"],
)
def test_every_number_in_a_finding_is_the_measured_one(finding, numbers):
    assert re.findall(r"\d+(?:\.\d+)?", finding) == list(numbers())


def test_without_a_gate_every_rival_s_rmssd_is_worse_than_the_guess():
    shown = table("08_phase_tracker/rmssd_readings", 1)["as found"]
    errors = shown.str.split().str[0].astype(float)
    assert (errors.drop(["tracker", "constant"]) > errors["constant"]).all()


def test_the_front_page_has_each_notebook_s_own_verdicts():
    saved = [
        row for path in RESULTS.glob("*/verdicts.json") for row in json.loads(path.read_bytes())
    ]
    front = pd.read_csv(RESULTS / "claims.csv")[["notebook", "claim", "verdict"]]
    own = [(row["notebook"], row["text"], row["verdict"]) for row in saved]
    assert sorted(own) == sorted(front.itertuples(index=False, name=None))
