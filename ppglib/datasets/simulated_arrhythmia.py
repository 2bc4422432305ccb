"""Simulated stand-ins for the two intensive-care data sets with irregular hearts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ppglib.datasets import simulated_pulse
from ppglib.datasets.simulated_pulse import Body
from ppglib.datasets.study_record import Record

DURATION_S = 130


def challenge2015(person: str, body: Body, rng: np.random.Generator) -> Iterator[Record]:
    yield _patient("challenge2015", person, 250.0, rng.random() < 0.75, body, rng)


def mimic_af(person: str, body: Body, rng: np.random.Generator) -> Iterator[Record]:
    """Every other person is in atrial fibrillation."""
    irregular = sum(person.encode()) % 2 == 0
    rhythm = {"start_s": 0.0, "end_s": DURATION_S, "condition": ["AF" if irregular else "sinus"]}
    record = _patient("mimic_af", person, 125.0, irregular, body, rng)
    yield replace(record, conditions=pd.DataFrame(rhythm))


def _patient(
    dataset: str, person: str, fs: float, irregular: bool, body: Body, rng: np.random.Generator
) -> Record:
    bpm = body.rest_bpm + rng.uniform(0, 25)
    beats = simulated_pulse.beat_times(np.full(DURATION_S, bpm), body, rng)
    if irregular:
        beats = np.cumsum(60 / bpm * rng.uniform(0.7, 1.3, 2 * len(beats)))
    beats = beats[beats < DURATION_S - 1]
    clean = simulated_pulse.pulse(beats + 0.57, DURATION_S, fs, body.dicrotic)
    values = simulated_pulse.sensed(clean, fs, 0.004, rng)
    unscored = np.array([[0, beats[0]], [beats[-1], DURATION_S]])
    return Record(dataset, person, person, "finger", values, fs, ecg_beats=beats, unscored=unscored)
