"""`ppglib.benchmark` on a user's own records, and on WESAD beside the published rows."""

import numpy as np
import pytest
from conftest import known_pulse

import ppglib
from ppglib import PPGError

PULSES = {bpm: known_pulse(bpm, 130, 100, seed=bpm) for bpm in (60, 95)}
BPM = np.array([60 / np.diff(peaks).mean() for _, peaks in PULSES.values()])
# An upside-down sensor with an offset, beside an ECG whose beats come 0.27 s before the pulse's.
DATA = {
    "ours": [
        {"person": bpm, "values": 900 - values, "fs": 100, "beats_s": peaks - 0.27}
        for bpm, (values, peaks) in PULSES.items()
    ]
}


def oracle(values, fs):
    assert fs == 100
    return next(peaks for own, peaks in PULSES.values() if np.array_equal(900 - own, values))


def means(scores, postprocessing="none"):
    summary = ppglib.summarize(scores, postprocessing=postprocessing)
    return summary.pivot(index="method", columns="measure", values="mean")


def test_an_oracle_is_perfect_and_a_constant_is_off_by_its_distance():
    methods = {"oracle": oracle, "even": lambda values, fs: np.arange(0, 130, 0.5)}
    scores = ppglib.benchmark(methods, DATA)
    found = means(scores)
    assert found.loc["oracle", ["beat_f1", "coverage"]].tolist() == [1, 1]
    errors = found.loc["oracle"].filter(like="error")
    assert len(errors) == 6
    assert (errors < 0.2).all()
    assert found.loc["even", "hr_error_bpm"] == pytest.approx(np.mean(120 - BPM), abs=0.5)
    assert means(scores, "shared").loc["oracle", "rmssd_error_ms"] < 2


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (lambda values, fs: 1 / 0, "ZeroDivisionError"),
        (lambda values, fs: None, "gave nothing"),
        (lambda values, fs: 100 * oracle(values, fs), "divide sample numbers by fs"),
        ((lambda values, fs: values[1:], "elgendi"), "Return 13000 samples"),
    ],
)
def test_a_broken_method_is_charged_and_named_once(broken, cause):
    with pytest.warns(UserWarning, match=f"'broken' failed on 2 of 2.*{cause}") as shown:
        found = means(ppglib.benchmark({"broken": broken, "constant": "constant"}, DATA))
    assert len(shown) == 1
    assert found.loc["broken"].tolist() == found.loc["constant"].tolist()
    assert found.loc["broken", ["beat_f1", "coverage"]].tolist() == [0, 0]
    assert found.loc["broken", "hr_error_bpm"] == pytest.approx(np.mean(abs(80 - BPM)), abs=0.5)


@pytest.mark.parametrize("name", ["ensemble", "heartpy", "tau", "tracker"])
def test_a_named_method_is_the_one_that_detect_beats_runs(name):
    methods = {"named": name, "called": lambda values, fs: ppglib.detect_beats(values, fs, name)}
    found = means(ppglib.benchmark(methods, DATA))[["beat_f1", "hr_error_bpm"]]
    assert found.loc["named"].tolist() == pytest.approx(found.loc["called"].tolist())
    assert found.loc["named", "beat_f1"] > 0.98


def test_a_users_denoiser_stands_in_a_chain_as_a_named_one_does():
    def vandal(values, fs):
        values[:] = 0  # which must not reach the other methods
        return values

    methods = {
        "vandal": (vandal, "elgendi"),
        "own": ppglib.chain(lambda values, fs: ppglib.denoise(values, fs, "wavelet"), "elgendi"),
        "named": "wavelet + elgendi",
    }
    found = means(ppglib.benchmark(methods, DATA))
    assert found["beat_f1"].tolist() == pytest.approx([1, 1, 0], abs=0.01)
    assert found.loc["own", "rmssd_error_ms"] == pytest.approx(
        found.loc["named", "rmssd_error_ms"], abs=0.1
    )


@pytest.mark.parametrize(
    ("methods", "data", "cause"),
    [
        (["wavelet"], DATA, "among the detectors"),
        (["elgendi"], "wesda", "Choose from: wesad"),
        (["elgendi"], DATA["ours"], "'name': "),
        (["elgendi"], {"d": [{"person": 1}]}, "record 0 of 'd': 'values' is missing"),
        (["elgendi"], {"d": [DATA["ours"][0] | {"beats_s": [500, 1500, 2500]}]}, "in seconds"),
    ],
)
def test_a_mistake_names_its_cause(methods, data, cause):
    with pytest.raises(PPGError, match=cause):
        ppglib.benchmark(methods, data)
