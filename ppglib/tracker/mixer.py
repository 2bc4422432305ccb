"""Training batches: labelled pulses at other speeds, through other sensors, under motion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from ppglib.learning.batches import Pool
from ppglib.signals.series import divide, moving_average, resample, runs, z_score
from ppglib.tracker import labels
from ppglib.tracker.network import BAND_HZ, FRAME, FS, features

CROP = 16 * FRAME
SIZE = CROP + 2 * FRAME  # a frame on either side takes the filters' edge effects
HZ = fft.rfftfreq(SIZE, 1 / FS)
_SOS = signal.butter(2, BAND_HZ, "bandpass", fs=labels.FS, output="sos")
BAND = np.abs(signal.sosfreqz(_SOS, HZ, fs=labels.FS)[1]) ** 2


@dataclass(frozen=True)
class Source:
    """Labelled pieces, how often they are drawn, at what speeds, and how much motion is added."""

    pool: Pool
    weight: float
    speeds: tuple[float, float]
    spoiled: float  # the share of crops that get motion
    loose: bool = False  # the labels keep time, but may sit anywhere on the wave
    swinging: float = 0.0  # the share of crops whose intervals are made to swing with the breath


@dataclass(frozen=True)
class Motion:
    """Real `artifacts` in units of their owner's pulse, and `acceleration`, which has no pulse."""

    artifacts: Pool
    acceleration: Pool


def in_pulse_units(values: np.ndarray, fs: float) -> np.ndarray:
    """A recording divided by the size of its calmer parts."""
    pulse = labels.prefilter(values, fs)
    return divide(pulse, np.sqrt(np.percentile(moving_average(pulse**2, 3 * fs), 25)))


def moving_parts(acc: np.ndarray, fs: float) -> list[np.ndarray]:
    """Each axis of an accelerometer at `labels.FS`, where it moves more than it usually does."""
    parts = []
    for axis in acc.T:
        motion = labels.prefilter(resample(axis.astype(float), fs, labels.FS), labels.FS)
        size = moving_average(np.abs(motion), 4 * labels.FS)
        moving = runs(size > 0.3 * np.percentile(size, 95))
        parts += [z_score(motion[a:b]) for a, b in moving if b - a > 5 * labels.FS]
    return parts


def spliced(parts: Sequence[np.ndarray], rng: np.random.Generator) -> Pool:
    """The parts end to end in a random order, repeated if they are short of five minutes."""
    faded = [part * signal.windows.tukey(len(part), min(32 / len(part), 1)) for part in parts]
    if not faded:
        return Pool([], labels.FS)
    track = np.concatenate([faded[i] for i in rng.permutation(len(faded))]).astype(np.float32)
    return Pool([{"ppg": np.resize(track, max(len(track), 300 * labels.FS))}], labels.FS)


def batch(
    sources: Sequence[Source], motion: Motion, count: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Crops of 32 s with what `Tracker.loss` needs, and each one's signal as `ppg`."""
    dice = _Dice(count, rng)
    weights = np.array([source.weight for source in sources])
    numbers = rng.multinomial(count, weights / weights.sum())
    parts = [
        s.pool.draw(n, 2 * SIZE, 2 * FS, rng, s.speeds)
        for s, n in zip(sources, numbers, strict=True)
    ]
    drawn = {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
    swinging = dice.chance(np.repeat([s.swinging for s in sources], numbers)[:, None])
    drawn = _read(drawn, _places(drawn["count"], swinging, dice))
    spoiled = dice.chance(np.repeat([s.spoiled for s in sources], numbers)[:, None])
    pulse, beat, reshaped = _sensor(drawn["ppg"], drawn["count"], dice)
    empty = dice.chance(0.07)  # nobody is wearing it
    ppg = _spoil(np.where(empty, 0, pulse), spoiled & ~empty, empty, motion, dice)
    ppg = _digitised(ppg + _breath(dice), empty, dice)

    crop = np.s_[:, FRAME:-FRAME]
    gaps = _gaps(dice)
    edges = beat[:, np.minimum(np.arange(0, SIZE + 1, FRAME), SIZE - 1)]
    turn = 2 * np.pi * beat[crop]
    rated = (drawn["rated"][crop] * ~gaps).reshape(count, -1, FRAME).mean(axis=-1)
    return {
        "ppg": ppg[crop],
        "features": features(ppg[crop], gaps),
        "phase": np.stack([np.cos(turn), np.sin(turn)], axis=1) * ~empty[..., None],
        "timed": np.where(empty, 1, drawn["timed"][crop]) * ~gaps,
        "bpm": (edges[:, 3:] - edges[:, :-3]) * 60 * FS / (3 * FRAME),
        "rated": np.where(empty, 1, rated),
        "empty": empty[:, 0],
        "loose": np.repeat([s.loose for s in sources], numbers) | reshaped[:, 0],
    }


@dataclass(frozen=True)
class _Dice:
    """Random columns, with one value for each crop."""

    count: int
    rng: np.random.Generator

    def chance(self, probability: float | np.ndarray) -> np.ndarray:
        return self.rng.random((self.count, 1)) < probability

    def between(self, low: float, high: float) -> np.ndarray:
        return self.rng.uniform(low, high, (self.count, 1))

    def size(self, low: float, high: float) -> np.ndarray:
        return np.exp(self.between(np.log(low), np.log(high)))

    def wander(self, seconds: float) -> np.ndarray:
        """Smooth noise of about unit size, which changes course every `seconds`."""
        at, part = np.divmod(np.arange(SIZE) / FS / seconds + self.rng.random(), 1)
        knots = self.rng.normal(size=(self.count, int(at[-1]) + 2))
        left, right = knots[:, at.astype(int)], knots[:, at.astype(int) + 1]
        return left + (right - left) * part**2 * (3 - 2 * part)

    def bursts(self) -> np.ndarray:
        """An envelope from 0 to 1 that is on for a part or all of the crop."""
        level = self.wander(8) + 0.5 * self.wander(2) + self.between(-0.8, 2.4)
        return (2 * level).clip(0, 1)


def _places(beat: np.ndarray, swinging: np.ndarray, dice: _Dice) -> np.ndarray:
    """Where to read rows of `2 * SIZE` samples, so that the heart drifts, and some swing.

    If most hearts in training were even, the best guess in noise would be an even one. A swing
    stretches the pause and not the upstroke, as in life, or a beat's width would give it away.
    """
    number, part = np.divmod(beat - np.floor(beat[:, :1]) + 0.9, 1)
    shape = (dice.count, int(number.max()) + 1)
    breaths = np.cumsum(dice.rng.lognormal(0, 0.25, shape) / dice.size(2.5, 11), axis=1)
    swings = np.sin(2 * np.pi * breaths + dice.between(0, 7))
    swings = swings + dice.between(0, 0.7) * dice.rng.normal(size=shape).clip(-2, 2)
    bpm = (beat[:, -1:] - beat[:, :1]) * 60 * FS / SIZE
    depth = swinging * dice.between(0.1, 0.42) ** 2 * (80 / bpm.clip(min=80)) ** 2
    stretch = np.take_along_axis(depth * swings, number.astype(int), 1)
    drift = np.repeat(dice.between(0, 0.3) ** 2 * dice.wander(9), 2, axis=1)
    clocks = np.cumsum(np.exp(drift + stretch * (1 - np.cos(2 * np.pi * part))), axis=1)
    samples = np.arange(2 * SIZE)
    return np.array([np.interp(np.linspace(c[0], c[-2], SIZE), c, samples) for c in clocks])


def _warp(channels: dict[str, np.ndarray], pace: np.ndarray) -> dict[str, np.ndarray]:
    """Rows of `2 * SIZE` samples, read at `SIZE` unevenly spaced places."""
    places = np.cumsum(np.exp(pace), axis=1)
    places = (places - places[:, :1]) / (places[:, -1:] - places[:, :1]) * (2 * SIZE - 2)
    return _read(channels, places)


def _read(channels: dict[str, np.ndarray], places: np.ndarray) -> dict[str, np.ndarray]:
    at, part = np.divmod(places + 2 * SIZE * np.arange(len(places))[:, None], 1)
    at = at.astype(int)
    return {k: (1 - part) * x.take(at) + part * x.take(at + 1) for k, x in channels.items()}


def _filtered(rows: np.ndarray, response: np.ndarray) -> np.ndarray:
    return fft.irfft(fft.rfft(rows) * response, SIZE)


def _tilt(dice: _Dice, low: float, high: float) -> np.ndarray:
    return np.maximum(HZ, 0.4) ** dice.between(low, high)


def _sensor(pulse: np.ndarray, beat: np.ndarray, dice: _Dice) -> tuple[np.ndarray, ...]:
    """The pulse at unit size through a random sensor, its new beat count, and if that is loose."""
    clipped, inverted = dice.chance(0.05), dice.chance(0.13)
    delayed, amplified = dice.chance(0.12), dice.chance(0.16)
    ceiling = dice.between(0.3, 1.2) * pulse.std(axis=1, keepdims=True)
    pulse = np.where(clipped, np.minimum(pulse, ceiling), pulse)
    response = _tilt(dice, -0.4, 0.3) / (1 + (HZ / dice.size(3, 20)) ** 4)
    delay = np.exp(1j * delayed * (dice.between(-1.2, 1.2) + dice.between(-0.3, 0.3) * HZ))
    # A hobby sensor's amplifier passes little but the upstroke, and rings after it.
    low, high = 1j * HZ / dice.size(0.5, 4), 1j * HZ / dice.between(3, 9)
    amplifier = (low / (1 + low)) ** (1 + dice.chance(0.4)) / (
        1 + high / dice.size(0.5, 1.5) + high**2
    )
    pulse = _filtered(pulse, BAND * delay * np.where(amplified, amplifier, response))
    pulse = divide(pulse, 1.2 * np.median(np.abs(pulse), axis=1, keepdims=True))
    beat = beat - (delayed | amplified) * _steepest(pulse, beat)
    swell = dice.between(0, 0.6) ** 2 * dice.wander(1.7) + dice.between(0, 0.3) * dice.wander(8)
    return pulse * np.exp(swell) * np.where(inverted, -1, 1), beat, clipped | inverted


def _steepest(pulse: np.ndarray, beat: np.ndarray, bins: int = 40) -> np.ndarray:
    """For each row, the part of a beat (within a quarter of 0) at which it rises fastest."""
    place = (np.round(beat * bins).astype(int) + bins // 2) % bins
    place = (place + bins * np.arange(len(beat))[:, None]).ravel()
    slope = np.arcsinh(np.gradient(pulse, axis=1)).ravel()
    total, count = (np.bincount(place, x, bins * len(beat)) for x in (slope, None))
    mean = moving_average(divide(total, count).reshape(-1, bins), 3)[:, bins // 4 : -bins // 4]
    return mean.argmax(axis=1, keepdims=True) / bins - 0.25


def _spoil(
    pulse: np.ndarray, spoiled: np.ndarray, empty: np.ndarray, motion: Motion, dice: _Dice
) -> np.ndarray:
    """`pulse` with one kind of motion where it is `spoiled`, and with lesser noise anywhere."""
    rng, count = dice.rng, dice.count
    # An uneven pace breaks up the pulse that a real artifact still holds.
    real = _warp(
        motion.artifacts.draw(count, 2 * SIZE, 2 * FS, rng, (0.8, 1.35)), 0.2 * dice.wander(0.8)
    )
    real_motion = (
        _filtered(real["ppg"], BAND) * dice.size(0.12, 1.0) * np.where(dice.chance(0.25), -1, 1)
    )
    shaken = motion.acceleration.draw(count, SIZE, FS, rng, (0.8, 1.2))["ppg"]
    scramble = np.exp(1j * (dice.between(0, 7) + dice.between(-1, 1) * HZ**2))
    shaken = z_score(_filtered(shaken, BAND * _tilt(dice, -2, 0) * scramble))
    colour = BAND * _tilt(dice, -1.5, 0.3) / (1 + (HZ / dice.size(1.5, 12)) ** 4)
    band = np.exp(-(((HZ - dice.between(0.8, 2.5)) / dice.size(0.4, 1.5)) ** 4))
    colour = np.where(dice.chance(0.3), BAND * (band + 0.02), colour)
    hiss = z_score(_filtered(rng.normal(size=(count, SIZE)), colour))
    kind, envelope = dice.between(0, 1), dice.bursts()
    uneven = np.exp(dice.between(0, 0.7) * dice.wander(1.5))
    noise = np.select(
        [kind < 0.55, kind < 0.75, kind < 0.87],
        [real_motion, shaken * dice.size(0.5, 4), _steps(dice) * dice.size(0.6, 4)],
        hiss * uneven * dice.size(0.4, 3),
    )
    # Motion also lifts the sensor, so that the pulse fades while it lasts, at times to nothing.
    lift = dice.between(0, 1) ** 2 + dice.chance(0.4 * (kind < 0.55)) * dice.between(0, 4)
    fade = np.exp(-lift * spoiled * envelope * (0.6 + 0.6 * dice.wander(2.5)).clip(min=-0.1))
    floor = hiss * np.where(
        empty, uneven ** dice.between(0, 2), dice.size(0.01, 0.7) * dice.chance(0.75)
    )
    jolts = (rng.random((count, SIZE)) < 0.002) * rng.normal(size=(count, SIZE))
    jolts = np.where(dice.chance(0.5), jolts, jolts.cumsum(axis=1)) * dice.size(2, 40)
    jolts = _filtered(jolts, BAND) * dice.chance(np.where(empty, 0.4, 0.1))
    return pulse * fade + spoiled * envelope * noise + floor + jolts


def _breath(dice: _Dice) -> np.ndarray:
    """What the filter leaves of a baseline that swings with the breath, in some crops."""
    turn = 2 * np.pi * np.cumsum(dice.between(0.12, 0.42) * np.exp(0.12 * dice.wander(4)), 1) / FS
    wave = np.sin(turn) + dice.between(0, 0.25) * np.sin(2 * turn + dice.between(0, 7))
    wave = wave * signal.windows.tukey(SIZE, 2 * FRAME / SIZE)
    return _filtered(wave, BAND) * dice.chance(0.15) * dice.size(0.7, 7)


def _digitised(ppg: np.ndarray, empty: np.ndarray, dice: _Dice) -> np.ndarray:
    """`ppg` through a cheap converter: with white noise, in coarse steps, or at a low rate."""
    hiss = dice.chance(0.33) * np.where(empty, dice.size(0.3, 10), dice.size(0.08, 1.2))
    step, slow = dice.chance(0.12) * dice.size(0.2, 2), dice.chance(0.25)
    rate = np.where(slow, dice.between(16, 31), FS)
    shaky_s = slow * dice.chance(0.3) * dice.between(0, 0.008)  # a camera's frames come unevenly
    level = step * dice.wander(3)
    error, samples = np.zeros_like(ppg), np.arange(SIZE)
    for row in np.flatnonzero((hiss > 0) | (step > 0) | slow):
        places = np.arange(0, SIZE + 1, FS / rate[row, 0])
        late, noise = dice.rng.normal(size=(2, len(places)))
        places = places + FS * shaky_s[row] * late
        taken = ndimage.map_coordinates(ppg[row] + level[row], [places], mode="nearest")
        taken += hiss[row] * noise
        if step[row] > 0:
            taken = step[row] * np.round(taken / step[row])
        back = ndimage.map_coordinates(taken, [samples * rate[row] / FS], order=5, mode="nearest")
        error[row] = back - level[row] - ppg[row]
    return ppg + _filtered(error, BAND)  # `ppg` itself has been through the filter


def _steps(dice: _Dice) -> np.ndarray:
    """Walking or running: the arm swings once in two steps."""
    pace = dice.between(0.7, 1.55) * np.exp(0.015 * dice.wander(6) + 0.015 * dice.wander(1))
    turn = 2 * np.pi * np.cumsum(pace, axis=1) / FS
    tones = sum(
        dice.size(0.1, 1)
        * most
        * np.exp(0.3 * dice.wander(3))
        * np.sin(k * turn + dice.between(0, 7))
        for k, most in enumerate((1, 1.5, 0.4, 0.3), start=1)
    )
    return z_score(np.asarray(tones))


def _gaps(dice: _Dice) -> np.ndarray:
    """Missing samples: a hole in some crops, and a short recording in others."""
    seconds = np.arange(CROP) / FS
    hole = np.abs(seconds - dice.between(0, 32)) < dice.size(0.2, 4)
    beyond = np.abs(seconds - 16) > dice.between(5, 12)
    return (dice.chance(0.1) & hole) | (dice.chance(0.04) & beyond)
