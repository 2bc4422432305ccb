"""The spectra must be the very ones from which JOSS and WFPV choose."""

import numpy as np
import pytest
from conftest import tone

from ppglib.datasets.study_record import Record
from ppglib.papers.zuo import cleaned_spectra, trackers
from ppglib.signals.series import window_starts

STEPS = tone(2.6)
ACC = np.tile(STEPS[:, None], 3)


def runner(values):
    return Record("spc2015", "a", "a", "wrist", values, 64, acc=ACC, acc_fs=64)


@pytest.mark.parametrize("several", [False, True])
def test_their_own_answers_are_the_published_methods(several):
    rng = np.random.default_rng(0)
    rows = tone(1.5) + STEPS + 0.5 * rng.normal(size=(2, len(STEPS)))
    rows[0, 20 * 64 : 32 * 64] = 0
    record, channels = runner(rows[0]), rows if several else None
    expected = trackers.rates(record, window_starts(0, 60, 8, 2), 8, channels)
    for name, found in cleaned_spectra.of(record, channels).items():
        assert found.own_bpm == pytest.approx(expected[name], nan_ok=True)


def test_the_pulse_stands_out_where_the_steps_were_stronger():
    for found in cleaned_spectra.of(runner(tone(1.5) + 1.5 * STEPS)).values():
        assert found.grid_bpm[found.sizes[-1].argmax()] == pytest.approx(90, abs=2)


def test_a_flat_signal_has_no_spectrum():
    for found in cleaned_spectra.of(runner(np.zeros(len(STEPS)))).values():
        assert not found.sizes.any()
        assert np.isnan(found.own_bpm).all()
