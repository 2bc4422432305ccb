import numpy as np
import pytest
from conftest import known_pulse

from ppglib.papers.rulpi import hrv_features
from ppglib.signals import hrv


def features_of(times, gaps=None, limit_ms=np.inf):
    return hrv_features.features(
        *hrv.window_intervals(hrv.beat_table(times, gaps), -1, 1e9, limit_ms)
    )


def test_features_agree_with_neurokit():
    import neurokit2 as nk

    samples = np.round(known_pulse(seconds=300)[1] * 997).astype(int)  # no step is exactly 20 ms
    ours = features_of(samples / 997)
    theirs = nk.hrv_time(samples, 997).iloc[0]
    for name in ("MeanNN", "SDNN", "SDSD", "RMSSD"):
        assert ours[name] == pytest.approx(theirs[f"HRV_{name}"])
    assert ours["MedNN"] == pytest.approx(theirs["HRV_MedianNN"])
    for name in ("pNN20", "pNN50"):  # NeuroKit2 divides by the intervals, and we by their pairs
        assert ours[name] == pytest.approx(theirs[f"HRV_{name}"], rel=0.005)
    nn = np.diff(samples) / 0.997
    theirs = nk.hrv_nonlinear(samples, 997).iloc[0]
    assert [ours["SD1"], ours["SD2"], ours["pQ"], np.pi * ours["pA"]] == pytest.approx(
        theirs[["HRV_SD1", "HRV_SD2", "HRV_SD1SD2", "HRV_S"]].tolist()
    )
    assert ours["ApEn"] == pytest.approx(
        nk.entropy_approximate(nn, tolerance=0.2 * nn.std(ddof=1))[0]
    )
    assert len(ours) == 26


def test_alternating_intervals_have_closed_forms():
    ours = features_of(np.cumsum([0] + [0.75, 1.0] * 50))
    assert ours["MeanHR"] == pytest.approx(70)
    assert ours["StdHR"] == pytest.approx(10 * (100 / 99) ** 0.5)
    assert ours["MeanSD"] == pytest.approx(250)
    assert ours["ShanEn"] == pytest.approx(1)
    assert ours["D2"] == 0


def test_a_swing_of_size_a_has_half_its_square_in_its_band():
    times = [0.0]
    while times[-1] < 600:
        swings = 0.02 * np.sin(2 * np.pi * times[-1] * np.array([0.02, 0.1, 0.25])) * [1, 2, 1]
        times.append(times[-1] + 0.7 + swings.sum())
    ours = features_of(np.array(times))
    expected = {
        "VLF": 200,
        "LF": 800,
        "HF": 200,
        "P": 1200,
        "LF/HF": 4,
        "LF/P": 2 / 3,
        "HF/P": 1 / 6,
    }
    assert {name: ours[name] for name in expected} == pytest.approx(expected, rel=0.08)
    assert ours["ULF"] < 1


def test_tinn_is_the_base_of_a_triangular_histogram():
    nn = np.random.default_rng(0).triangular(700, 800, 900, 3000)
    assert features_of(np.cumsum(nn) / 1000)["TINN"] == pytest.approx(
        200, abs=2 * hrv_features.BIN_MS
    )


def test_intervals_beside_a_gap_or_a_missed_beat_are_not_neighbours():
    slow, fast = np.arange(0, 30, 0.9), 35 + np.arange(0, 30, 0.8)
    assert features_of(np.r_[slow, fast], gaps=np.array([[31, 34]]))["RMSSD"] == pytest.approx(
        0, abs=1e-6
    )
    assert features_of(np.r_[slow, fast - 3.5], limit_ms=300)["RMSSD"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_too_few_beats_give_no_features(count):
    assert np.isnan(list(features_of(np.arange(count, dtype=float)).values())).all()
