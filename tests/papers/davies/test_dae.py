import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse, tone
from scipy import signal

import ppglib
from ppglib import PPGError
from ppglib.benchmarking import beat_f1
from ppglib.papers.davies import dae
from ppglib.signals import peak_finding


@pytest.mark.parametrize("seconds", [8, 8.4, 21.7])
def test_overlap_averaging_with_no_network_gives_the_wave_back(seconds):
    wave = tone(1.5, seconds)
    result = dae.usual_range(wave, 64) * dae.denoise(lambda rows: rows, 5 + wave, 64)
    assert result[64:-64] == pytest.approx(wave[64:-64], abs=0.15)


@pytest.mark.parametrize("method", ["dae", "conv-dae"])
def test_the_shipped_autoencoders_keep_the_beats_and_the_scale(method):
    values, peaks = known_pulse(72, 41, 102.5, dicrotic=0.15)
    result = ppglib.denoise(1e4 * values, 102.5, method)
    # Not `detect_beats`, which has to guess the polarity: a near-sine wave has none.
    assert beat_f1(peak_finding.elgendi(result, 102.5), peaks, 0.1) > 0.85
    assert 0.3 < pd.Series(result).std() / (1e4 * values).std() < 1.5
    with pytest.raises(PPGError, match="needs 8 s"):
        ppglib.denoise(values[:700], 102.5, method)


def test_the_shipped_dae_draws_a_pulse_from_noise_as_its_docs_warn():
    noise = np.random.default_rng(0).normal(size=16 * 120)
    hz, power = signal.welch(ppglib.denoise(noise, 16, "dae"), 16, nperseg=128)
    resting = (hz >= 1) & (hz <= 1.75)  # a tenth of the band, and so of the noise's power
    assert power[resting].sum() > 0.8 * power[hz >= 0.5].sum()
