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


def table(name, *index):
    return pd.read_csv(RESULTS / f"{name}.csv", index_col=list(index)).sort_index()


def metrics(stage):
    return json.loads((RESULTS / stage / "metrics.json").read_bytes())


def heart_rate():
    errors = table("08_phase_tracker/in_short", 0, 1).loc["heart rate (bpm)"]
    rows = errors.loc[["WESAD", "BAMI", "SPC 2015"], ["tracker", "rival"]]
    return [f"{error:.1f}" for error in rows.to_numpy().ravel()]


def variability():
    errors = table("08_phase_tracker/in_short", 0, 1).loc["RMSSD (ms)"]
    wrist, finger = errors.loc["WESAD"], errors.loc["CapnoBase"]
    strict = metrics("08_phase_tracker")["wesad_rmssd_strict_gate_ms"]
    assert finger["which"].startswith("tau,")
    found = [*wrist[["constant", "rival"]], strict, wrist["tracker"], *finger[["rival", "tracker"]]]
    return [f"{error:.0f}" for error in found]


def chain():
    gains = metrics("08c_chain")
    return [
        f"{gains[f'{name}_bpm']:.1f}" for name in ("best_denoiser_gain", "both_gain_over_detector")
    ]


def stress():
    found = metrics("07d_stress_or_movement")
    others = [
        found[f"auroc_{study}_{how}"]
        for how in ("hrv", "inside", "rate")
        for study in ("stress_predict", "maus")
    ]
    transfer = table("08b_tracker_stress/transfer", "data", "model")["mean"]
    rate = transfer["mean", "heart rate above rest"]
    return [*(f"{n / 100:.2f}" for n in (found["auroc_wesad_hrv"], *others)), f"{rate:.2f}"]


def claims():
    verdicts = pd.read_csv(RESULTS / "claims.csv")["verdict"]
    words = ["holds", "partly", "does not hold", "inconclusive", "not testable here"]
    return map(str, [len(verdicts), *(sum(verdicts == word) for word in words)])


@pytest.mark.parametrize(
    ("finding", "numbers"),
    list(zip(FINDINGS, [heart_rate, variability, chain, stress, claims], strict=True)),
    ids=["heart rate", "variability", "chain", "stress", "claims"],
)
def test_every_number_in_a_finding_is_the_measured_one(finding, numbers):
    assert re.findall(r"\d+(?:\.\d+)?", finding) == list(numbers())


def test_without_a_gate_every_rival_s_rmssd_is_worse_than_the_guess():
    errors = table("08_phase_tracker/rmssd", "postprocessing", "dataset", "method")["mean"]
    errors = errors["none", "WESAD"]
    assert (errors.drop(["tracker", "constant"]) > errors["constant"]).all()


def test_the_front_page_has_each_notebook_s_own_verdicts():
    saved = [
        row for path in RESULTS.glob("*/verdicts.json") for row in json.loads(path.read_bytes())
    ]
    front = pd.read_csv(RESULTS / "claims.csv")[["notebook", "claim", "verdict"]]
    own = [(row["notebook"], row["text"], row["verdict"]) for row in saved]
    assert sorted(own) == sorted(front.itertuples(index=False, name=None))
