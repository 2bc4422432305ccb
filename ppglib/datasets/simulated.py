"""Simulated stand-ins for the real data sets: the same names, rates and kinds of reference."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ppglib.datasets import simulated_arrhythmia, simulated_pulse
from ppglib.datasets.simulated_pulse import Body
from ppglib.datasets.study_record import Record
from ppglib.signals import filters, hrv
from ppglib.signals.series import cut, mask_to_spans, moving_average, resample, window_starts

Rng = np.random.Generator
Protocol = list[tuple[str, int, float]]  # condition, seconds, and stress from 0 to 1
ACC_FS = 32.0


def load(dataset: str, people: int, seed: int) -> list[Record]:
    """The stand-in for a real data set."""
    source = "spc2015" if dataset == "troika_masks" else dataset  # the same runners, as in life
    records: list[Record] = []
    for number in range(1, people + 1):
        rng = np.random.default_rng([seed, number, *source.encode()])
        records += STAND_INS[dataset](f"sim{number:02d}", Body.draw(rng), rng)
    return [replace(record, dataset=dataset) for record in records]


def _heart(protocol: Protocol, body: Body, rng: Rng) -> tuple[np.ndarray, np.ndarray, pd.DataFrame]:
    """Beat times, stress for each second, and the table of conditions."""
    names, seconds, levels = zip(*protocol, strict=True)
    stress = moving_average(np.repeat(levels, seconds).astype(float), 21)
    mood = moving_average(np.repeat(rng.normal(0, 2.5, len(names)), seconds), 21)
    ends = np.cumsum(seconds, dtype=float)
    conditions = pd.DataFrame({"start_s": ends - seconds, "end_s": ends, "condition": names})
    bpm = body.rest_bpm + body.stress_bpm * stress + mood
    return simulated_pulse.beat_times(bpm, body, rng), stress, conditions


def _worn(
    person: str, site: str, fs: float, peaks: np.ndarray, moving: np.ndarray, body: Body, rng: Rng
) -> Record:
    """What a sensor records, with its artifacts. `moving` is bursts a minute, for each second."""
    clean = simulated_pulse.pulse(
        peaks, len(moving), fs, body.dicrotic * (0.8 if site == "wrist" else 1)
    )
    motion, disturbed = simulated_pulse.bursts(moving, fs, rng)
    values = simulated_pulse.sensed(clean, fs, 0.02 if site == "wrist" else 0.004, rng) + motion
    # An accelerometer sees the same movement along other axes, and not in proportion.
    shake = np.abs(resample(motion, fs, ACC_FS))[:, None]
    acc = (0.1 * shake + 0.01) * rng.normal(size=(len(shake), 3)) + [0, 0, 1]
    spans = mask_to_spans(disturbed, 1 / fs)
    return Record("", person, person, site, values, fs, artifacts=spans, acc=acc, acc_fs=ACC_FS)


def _e4(person: str, protocol: Protocol, body: Body, rng: Rng) -> tuple[Record, np.ndarray]:
    beats, stress, conditions = _heart(protocol, body, rng)
    record = _worn(person, "wrist", 64.0, beats, body.restlessness * (1 + stress), body, rng)
    return replace(record, conditions=conditions, artifacts=None), beats


def _wesad(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    protocol: Protocol = [("baseline", 600, 0), ("stress", 300, 1), ("amusement", 180, 0.1)]
    record, beats = _e4(person, protocol, body, rng)
    assert record.conditions is not None
    rows = [
        (start, start + 60, part.condition)
        for part in record.conditions.itertuples()
        for start in window_starts(part.start_s, part.end_s, 60, 20)
    ]
    windows = pd.DataFrame(rows, columns=["start_s", "end_s", "condition"])
    truth = hrv.time_domain_table(hrv.beat_table(beats), windows, np.inf)
    measures = {"bpm": "MeanHR", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "pnn50": "pNN50"}
    yield replace(record, ecg_windows=windows.assign(**{k: truth[v] for k, v in measures.items()}))


def _stress_predict(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    protocol: Protocol = [("baseline", 420, 0), ("stroop", 180, 0.4), ("rest", 150, 0)]
    protocol += [("interview", 240, 0.7), ("rest", 150, 0), ("hyperventilation", 60, 0.5)]
    yield _e4(person, protocol, replace(body, restlessness=body.restlessness + 0.3), rng)[0]


def _maus(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    parts = [("rest", "baseline", 0.0), ("trial1", "0-back", 0.0), ("trial2", "3-back", 0.4)]
    parts += [("trial3", "3-back", 0.4), ("trial4", "0-back", 0.0)]
    for part, condition, stress in parts:
        beats, _, conditions = _heart([(condition, 120, stress)], body, rng)
        wrist_beats = beats * (1 + rng.uniform(-1e-3, 1e-3)) + rng.uniform(-0.3, 4)
        for site, fs, peaks, moving in (
            ("wrist", 100.0, wrist_beats, 0.6 * body.restlessness),
            ("finger", 256.0, beats, 0.05),
        ):
            record = _worn(person, site, fs, peaks, np.full(120, moving), body, rng)
            session = f"{person}_{part}"
            name = f"{session}_{site}"
            yield Record("", name, person, site, record.values, fs, session, conditions)


def _campanella(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    protocol: Protocol = [("baseline", 180, 0), ("building", 180, 0.4), ("break", 60, 0)]
    protocol += [("subtraction", 90, 0.6), ("rest", 90, 0)]
    yield _e4(person, protocol, body, rng)[0]


def _cogwear(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    for condition, seconds, stress in (("stroop", 120, 0.4), ("baseline", 180, 0.0)):
        beats, _, conditions = _heart([(condition, seconds, stress)], body, rng)
        for watch, fs in (("E4", 64.0), ("Galaxy", 25.0)):
            moving = np.full(seconds, 0.6 * body.restlessness)
            values = _worn(person, "wrist", fs, beats, moving, body, rng).values
            name, session = f"{person}_pilot_{watch}_{condition}", f"{person}_pilot_{condition}"
            yield Record("", name, person, "wrist", values, fs, session, conditions)


def _patient(person: str, fs: float, body: Body, rng: Rng) -> Record:
    beats = simulated_pulse.beat_times(np.full(180, body.rest_bpm + rng.uniform(0, 25)), body, rng)
    peaks = beats + rng.uniform(0.25, 0.45)
    record = _worn(person, "finger", fs, peaks, np.full(180, 0.2), body, rng)
    ecg = simulated_pulse.ecg(beats, 180, fs) + rng.normal(0, 0.02, len(record.values))
    return replace(
        record, peaks=peaks[peaks < 180], ecg=ecg, ecg_beats=beats, acc=None, acc_fs=None
    )


def _bidmc(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    yield replace(_patient(person, 125.0, body, rng), peaks=None, ecg_beats=None, artifacts=None)


def _capnobase(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    record = _patient(person, 300.0, body, rng)
    yield replace(record, unscored=record.artifacts)


def _runner(person: str, fs: float, body: Body, rng: Rng) -> Record:
    effort = moving_average(np.repeat([0, 0.5, 1, 0.5, 0], [40, 40, 50, 30, 20]), 9)
    bpm = body.rest_bpm + rng.uniform(65, 90) * moving_average(effort, 31)
    beats = simulated_pulse.beat_times(bpm, body, rng)
    record = _worn(person, "wrist", fs, beats + 0.28, np.full(180, 0.5), body, rng)
    assert record.acc is not None
    assert record.artifacts is not None
    stride = simulated_pulse.steps(effort, fs, rng)
    start_s = window_starts(0, 180, 8, 2)
    rates = hrv.heart_rate(hrv.beat_table(beats), start_s, start_s + 8)
    return replace(
        record,
        values=record.values + 0.4 * stride,
        artifacts=np.r_[record.artifacts, mask_to_spans(effort > 0.3, 1)],
        acc=record.acc + resample(stride, fs, ACC_FS)[:, None] * rng.uniform(0.3, 1, 3),
        ecg=simulated_pulse.ecg(beats, 180, fs) + rng.normal(0, 0.04, len(stride)),
        ecg_beats=beats,
        ecg_windows=pd.DataFrame({"start_s": start_s, "end_s": start_s + 8, "bpm": rates}),
    )


def _with_channels(record: Record, count: int, rng: Rng) -> Record:
    """The further channels are copies of the first, each with its own gain and noise."""
    size = filters.butterworth(record.values, record.fs, 0.4, 4).std()
    noisy = record.values + rng.normal(0, 0.2 * size, (count - 1, len(record.values)))
    gains = rng.uniform(0.5, 2, (count - 1, 1))
    return replace(record, channels=np.vstack([record.values, gains * noisy]))


def _spc2015(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    record = _with_channels(_runner(person, 125.0, body, rng), 2, rng)
    yield replace(record, ecg_beats=None, artifacts=None)


def _bami1(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    record = _with_channels(_runner(person, 50.0, body, rng), 3, rng)
    yield replace(record, ecg=None, ecg_windows=None, artifacts=None)


def _troika_masks(person: str, body: Body, rng: Rng) -> Iterator[Record]:
    whole = _runner(person, 125.0, body, rng)
    assert whole.artifacts is not None
    values = resample(whole.values, whole.fs, 64)
    for piece, start in enumerate(window_starts(0, whole.duration_s, 30, 30)):
        spans = (whole.artifacts - start).clip(0, 30)
        spans = spans[spans[:, 0] < spans[:, 1]]
        part = cut(values, 64, start, start + 30)
        yield Record("", f"{person}_{piece}", person, "wrist", part, 64.0, artifacts=spans)


STAND_INS: dict[str, Callable[[str, Body, Rng], Iterator[Record]]] = {
    "wesad": _wesad,
    "stress_predict": _stress_predict,
    "maus": _maus,
    "campanella": _campanella,
    "cogwear": _cogwear,
    "bidmc": _bidmc,
    "capnobase": _capnobase,
    "spc2015": _spc2015,
    "bami1": _bami1,
    "troika_masks": _troika_masks,
    "challenge2015": simulated_arrhythmia.challenge2015,
    "mimic_af": simulated_arrhythmia.mimic_af,
}
