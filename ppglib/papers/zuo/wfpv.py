"""Heart rate by Wiener filter and phase vocoder (WFPV; Temko 2017)."""

import numpy as np
from scipy import ndimage, signal

from ppglib.datasets.study_record import Record
from ppglib.methods import RATE_STEP_S, RATE_WINDOW_S, Detection, Spectra
from ppglib.papers.zuo.spectral_tracking import channel_windows, detection
from ppglib.signals.series import divide

FS = 25.0
BIN_HZ = FS / 1024
GRID_HZ = BIN_HZ * np.arange(round(1 / BIN_HZ), round(3 / BIN_HZ) + 1)  # 60–180 bpm
MEMORY = 15  # earlier spectra in the Wiener filters' averages
SETTLING = 30  # windows before the search narrows to the jumps seen so far
FIRST_REACH_BPM = 25.0
JUMP_BPM = 5.0


def wfpv(record: Record, window_s: float = RATE_WINDOW_S) -> Detection:
    """The heart rate in windows 2 s apart; NaN where the PPG is flat or missing.

    Two Wiener filters take the acceleration's spectrum out of the PPG's, the strongest bin near
    the last one is chosen, and the phase gained since the last window refines its frequency.
    Without an accelerometer nothing is taken out.

    This is the online method of Temko 2017 with the constants of the author's published script,
    so it searches 60–180 bpm only and cannot follow a slower pulse. It departs in resampling to
    25 Hz and centring each window before the band-pass. The search narrows after 30 windows, the
    script's value for treadmill recordings. Several channels are levelled window by window and
    averaged, as the script does.
    """
    frames, live = channel_windows(record, window_s, FS, level_s=window_s)
    sizes, bin_bpm = np.zeros((2, len(live), len(GRID_HZ)))
    bpm = np.full(len(live), np.nan)
    if live.any():
        band_pass = signal.butter(4, [0.4, 4], "bandpass", fs=FS, output="sos")
        frames = signal.sosfilt(band_pass, frames)  # each window afresh, as published
        spectra = frames @ np.exp(-2j * np.pi * np.outer(np.arange(frames.shape[2]) / FS, GRID_HZ))
        bin_bpm = 60 * _vocoder(spectra[:, 0], RATE_STEP_S)
        sizes[live] = _wiener(np.abs(spectra[live]))
        bpm[live] = _track(sizes[live], bin_bpm[live])
    return detection(bpm, window_s, Spectra(60 * GRID_HZ, sizes, bin_bpm))


def _unit_top(spectra: np.ndarray) -> np.ndarray:
    return divide(spectra, spectra.max(axis=-1, keepdims=True))


def _wiener(magnitudes: np.ndarray) -> np.ndarray:
    """The sum of two cleaned PPG spectra, from windows by channels by bins."""
    if magnitudes.shape[1] == 1:
        return magnitudes[:, 0]
    scaled = _unit_top(magnitudes)
    ppg, motion = scaled[:, 0], scaled[:, 1:].mean(axis=1)
    subtracted, recursive = np.empty_like(ppg), ppg.copy()
    for now in range(len(ppg)):
        recent = slice(max(now - MEMORY, 0), now + 1)
        # One filter measures motion against the recent raw spectra, one against its own output.
        gain = 1 - divide(motion[now], _unit_top(ppg[recent].sum(axis=0)))
        subtracted[now] = ppg[now] * np.where(gain < 0, -1, gain)
        pulse = _unit_top(recursive[recent].sum(axis=0))
        recursive[now] = _unit_top(ppg[now] * divide(pulse, pulse + motion[now]))
    both = np.array([subtracted, recursive])
    return divide(both, both.std(axis=2, keepdims=True)).sum(axis=0)


def _vocoder(spectra: np.ndarray, step_s: float) -> np.ndarray:
    """For each bin, the nearest frequency in Hz that explains its phase gain over one step."""
    surplus = spectra[1:] * spectra[:-1].conj() * np.exp(-2j * np.pi * GRID_HZ * step_s)
    offsets = np.where(surplus == 0, 0, np.angle(surplus)) / (2 * np.pi * step_s)
    return GRID_HZ + ndimage.uniform_filter1d(np.pad(offsets, [(1, 0), (0, 0)]), 3, mode="nearest")


def _track(spectra: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Follow the strongest nearby bin, and read its refined rate in bpm."""
    bpm = np.empty(len(spectra))
    low, high, largest_jump = 0, len(GRID_HZ), 0.0
    for now, spectrum in enumerate(spectra):
        best = low + int(spectrum[low:high].argmax())
        reach_bpm = FIRST_REACH_BPM if now < SETTLING else largest_jump + JUMP_BPM
        reach = round(reach_bpm / (60 * BIN_HZ))
        low, high = max(best - reach, 0), best + reach + 1

        bpm[now] = rates[now, best]
        if now >= 5 and abs(bpm[now] - bpm[now - 1]) > JUMP_BPM:
            trend = np.polyval(np.polyfit(np.arange(5), bpm[now - 5 : now], 1), 5)
            bpm[now] = 0.8 * bpm[now] + 0.2 * trend
        # The estimate lags a changing rate, so nudge it the way it has been going.
        bpm[now] += 0.1 * np.sign(np.diff(bpm[max(now - 7, 0) : now + 1])).sum()
        if now:
            largest_jump = max(largest_jump, abs(bpm[now] - bpm[now - 1]))
    return bpm
