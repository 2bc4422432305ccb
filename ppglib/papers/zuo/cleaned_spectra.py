"""What JOSS and WFPV see before they choose a rate, so that another rule can choose it."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import signal

from ppglib.datasets.study_record import Record
from ppglib.papers.zuo import joss, wfpv
from ppglib.papers.zuo.spectral_tracking import channel_windows
from ppglib.signals.channels import average
from ppglib.signals.filters import butterworth

WINDOW_S, STEP_S = 8, 2


class Spectra(NamedTuple):
    """A row for each window of 8 s, 2 s apart. One that holds no PPG has no size and no rate."""

    grid_bpm: np.ndarray
    sizes: np.ndarray  # windows by bins, with the motion taken out
    bin_bpm: np.ndarray  # windows by bins: the rate that the method reads from each
    own_bpm: np.ndarray  # the method's own answers, each made from the past alone


def of(record: Record, channels: np.ndarray | None = None) -> dict[str, Spectra]:
    """Each method's spectra, from the inputs that `trackers.rates` gives it."""
    return {"joss": of_joss(record, channels), "wfpv": of_wfpv(record, channels)}


def of_joss(record: Record, channels: np.ndarray | None) -> Spectra:
    values = record.values if channels is None else average(channels, record.fs)
    band_pass = partial(butterworth, low_hz=0.4, high_hz=4)
    frames, live = channel_windows(
        values, record.fs, record.acc, record.acc_fs, WINDOW_S, STEP_S, joss.FS, band_pass
    )
    found = _empty(joss.BPM, len(live))
    if live.any():
        for batch in np.array_split(np.flatnonzero(live), -(-live.sum() // 64)):
            found.sizes[batch] = joss._subtract(joss.sparse_spectra(frames[batch]))
        found.own_bpm[live] = joss._track(found.sizes[live])
    return found


def of_wfpv(record: Record, channels: np.ndarray | None) -> Spectra:
    values = record.values if channels is None else average(channels, record.fs, WINDOW_S)
    frames, live = channel_windows(
        values, record.fs, record.acc, record.acc_fs, WINDOW_S, STEP_S, wfpv.FS
    )
    found = _empty(60 * wfpv.GRID_HZ, len(live))
    if live.any():
        band_pass = signal.butter(4, [0.4, 4], "bandpass", fs=wfpv.FS, output="sos")
        turns = np.outer(np.arange(frames.shape[2]) / wfpv.FS, wfpv.GRID_HZ)
        spectra = signal.sosfilt(band_pass, frames) @ np.exp(-2j * np.pi * turns)
        found.bin_bpm[:] = 60 * wfpv._vocoder(spectra[:, 0], STEP_S)
        found.sizes[live] = wfpv._wiener(np.abs(spectra[live]))
        found.own_bpm[live] = wfpv._track(found.sizes[live], found.bin_bpm[live])
    return found


def _empty(grid_bpm: np.ndarray, count: int) -> Spectra:
    sizes = np.zeros((count, len(grid_bpm)))
    return Spectra(grid_bpm, sizes, sizes + grid_bpm, np.full(count, np.nan))
