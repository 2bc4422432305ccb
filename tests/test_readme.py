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
PAPERS = ["dae-wrist + elgendi", "wang + elgendi", "tau", "tau-lite", "ensemble"]
PAPERS += [f"{name} + ensemble" for name in ("two-step", "fourier", "wavelet")]


def table(name, *index):
    return pd.read_csv(RESULTS / f"{name}.csv", index_col=list(index)).sort_index()


def metrics(stage):
    return json.loads((RESULTS / stage / "metrics.json").read_bytes())


def on_wesad(name):
    errors = table(f"08_phase_tracker/{name}", "dataset", "postprocessing", "method")["mean"]
    return errors["WESAD"].unstack(0)


def heart_rate():
    errors = on_wesad("heart_rate")
    rows = [errors.loc["elgendi"], errors.loc[PAPERS].min()]
    found = [row[kind] for kind in ("none", "shared") for row in rows]
    return [f"{error:.1f}" for error in (*found, errors.at["tracker", "shared"])]


def variability():
    errors = on_wesad("rmssd")
    guess, shared = errors.at["constant", "none"], errors["shared"]
    assert (errors.loc[PAPERS, "none"] > guess).all()
    return [f"{error:.0f}" for error in (guess, shared[PAPERS].min(), shared["tracker"])]


def stress():
    found = metrics("07d_stress_or_movement")
    others = [f"{study}_{how}" for how in ("hrv", "rate") for study in ("stress_predict", "maus")]
    return [f"{found[f'auroc_{name}']:.0f}" for name in ("wesad_hrv", *others)]


def claims():
    rows = pd.read_csv(RESULTS / "claims.csv")
    counts = [sum(rows["reproduced"] == word) for word in ("yes", "in part", "no")]
    assert not any(rows["robust"] == "yes")
    return map(str, [len(rows), *counts, len(rows) - sum(counts), sum(rows["robust"] == "no")])


@pytest.mark.parametrize(
    ("finding", "numbers"),
    list(zip(FINDINGS, [heart_rate, variability, stress, claims], strict=True)),
    ids=["heart rate", "variability", "stress", "claims"],
)
def test_every_number_in_a_finding_is_the_measured_one(finding, numbers):
    assert re.findall(r"\d+(?:\.\d+)?", finding) == list(numbers())


def test_the_front_page_has_each_notebook_s_own_verdicts():
    saved = [
        row for path in RESULTS.glob("*/verdicts.json") for row in json.loads(path.read_bytes())
    ]
    front = pd.read_csv(RESULTS / "claims.csv")[["notebook", "claim", "verdict"]]
    own = [(row["notebook"], row["text"], row["verdict"]) for row in saved]
    assert sorted(own) == sorted(front.itertuples(index=False, name=None))
