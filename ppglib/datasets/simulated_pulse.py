"""A simulated pulse with known beats, and the things that disturb it."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ppglib.signals import filters
from ppglib.signals.series import moving_average, z_score


@dataclass(frozen=True)
class Body:
    """What differs between people."""

    rest_bpm: float = 68.0
    breathing_hz: float = 0.25
    variability: float = 0.04  # the share by which breathing speeds and slows the heart
    dicrotic: float = 0.35  # the height of the reflected wave, against the systolic one
    stress_bpm: float = 10.0  # the rise in heart rate under stress
    restlessness: float = 1.0  # motion bursts a minute

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Body":
        return cls(
            rest_bpm=rng.uniform(58, 82),
            breathing_hz=rng.uniform(0.18, 0.32),
            variability=rng.uniform(0.025, 0.06),
            dicrotic=rng.uniform(0.15, 0.55),
            stress_bpm=rng.normal(13, 6),
            restlessness=rng.uniform(0.4, 1.2),
        )


def wander(
    count: int, fs: float, low_hz: float, high_hz: float, rng: np.random.Generator
) -> np.ndarray:
    """Gaussian noise of unit variance in one band."""
    length = max(count, round(4 * fs / low_hz))  # long enough to hold the slowest wave
    hz = np.fft.rfftfreq(length, 1 / fs)
    spectrum = np.fft.rfft(rng.normal(size=length)) * ((hz >= low_hz) & (hz <= high_hz))
    return z_score(np.fft.irfft(spectrum, length))[:count]


def beat_times(bpm: np.ndarray, body: Body, rng: np.random.Generator) -> np.ndarray:
    """Beats for a rate given once a second, varied by breathing, Mayer waves and a slow drift.

    Variability shrinks as the rate rises above rest, as it does when the vagus nerve lets go.
    """
    fs = 16
    t = np.arange(len(bpm) * fs) / fs
    rate = np.interp(t, np.arange(len(bpm)), bpm)
    breathing = wander(len(t), fs, body.breathing_hz - 0.03, body.breathing_hz + 0.03, rng)
    mayer, drift = wander(len(t), fs, 0.07, 0.12, rng), wander(len(t), fs, 0.003, 0.03, rng)
    calm = np.minimum(body.rest_bpm / rate, 1) ** 2
    rate = rate * (1 + calm * body.variability * (0.8 * breathing + 0.6 * mayer + 0.7 * drift))
    phase = np.cumsum(rate / 60 / fs)
    return np.interp(np.arange(0.5, phase[-1] - 0.5), phase, t)


def pulse(peaks: np.ndarray, duration_s: float, fs: float, dicrotic: float = 0.35) -> np.ndarray:
    """A clean wave of height about 1 with its systolic peaks at exactly the given times."""
    values = np.zeros(round(duration_s * fs))
    for peak, interval in zip(peaks, np.gradient(peaks), strict=True):
        near = np.arange(max(int((peak - 0.4) * fs), 0), min(int((peak + 1.2) * fs), len(values)))
        t = (near / fs - peak) / min(interval / 0.85, 1.1) ** 0.7  # a fast beat is shorter
        systolic = np.exp(-0.5 * (t / np.where(t < 0, 0.06, 0.1)) ** 2)
        reflected = np.exp(-0.5 * ((t - 0.3) / np.where(t < 0.3, 0.07, 0.16)) ** 2)
        values[near] += systolic + dicrotic * reflected
    return values


def ecg(beats: np.ndarray, duration_s: float, fs: float) -> np.ndarray:
    """An R wave of height 1 at each beat, with its S and T waves."""
    values = np.zeros(round(duration_s * fs))
    for beat in beats:
        near = np.arange(max(int((beat - 0.1) * fs), 0), min(int((beat + 0.4) * fs), len(values)))
        for height, after_s, width_s in ((1, 0, 0.011), (-0.25, 0.035, 0.011), (0.25, 0.22, 0.04)):
            values[near] += height * np.exp(-0.5 * ((near / fs - beat - after_s) / width_s) ** 2)
    return values


def bursts(
    per_minute: np.ndarray, fs: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Bursts of motion at a rate given once a second: their signal, and a mask of them."""
    motion = np.zeros(round(len(per_minute) * fs))
    for second in np.flatnonzero(rng.random(len(per_minute)) < per_minute / 60):
        burst = motion[round(second * fs) :][: round(rng.choice([3, 5, 8, 12, 24]) * fs)]
        shake = wander(len(burst), fs, 0.3, rng.uniform(2, 5), rng)
        swell = np.exp(0.4 * wander(len(burst), fs, 0.1, 0.6, rng))
        fade = signal.windows.tukey(len(burst), min(fs / len(burst), 1))
        burst += rng.lognormal(0, 0.6) * shake * swell * fade
    return motion, motion != 0


def steps(effort: np.ndarray, fs: float, rng: np.random.Generator) -> np.ndarray:
    """The swing of a runner's arm and the jolt of each step, for an effort from 0 to 1 a second."""
    level = np.interp(np.arange(round(len(effort) * fs)) / fs, np.arange(len(effort)), effort)
    phase = np.cumsum(2 * np.pi * (rng.uniform(1.7, 2.0) + 0.9 * level) / fs)
    tones = np.sin(phase) + rng.uniform(0.3, 0.9) * np.sin(phase / 2)
    return level * tones * np.exp(0.5 * wander(len(level), fs, 0.03, 0.4, rng))


def sensed(clean: np.ndarray, fs: float, hiss: float, rng: np.random.Generator) -> np.ndarray:
    """A pulse as a sensor sees it: swelling and drifting with the breath, and with some hiss."""
    breath = wander(len(clean), fs, 0.1, 0.35, rng)
    noise = moving_average(rng.normal(size=len(clean)), fs / 20)
    values = clean * (1 + 0.08 * breath) + 0.12 * breath + hiss * z_score(noise)
    return filters.butterworth(values, fs, 0.1)
