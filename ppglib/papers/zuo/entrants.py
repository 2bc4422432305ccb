"""All the methods of Zuo, Zhao and Ye's comparison, run on the same signal.

`networks` is the table that `load` gives, or some of its rows. Results are keyed by the method and
its `repeat`, which counts the seeds from 0.
"""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from torch import nn

from ppglib.learning import weight_files
from ppglib.papers.zuo import peak_labels, segments, tau, tau_baselines, variability
from ppglib.signals import peak_finding

Key = tuple[str, int]
KEY = ["method", "repeat"]
READINGS = ("plain", "spaced")


def load(table: Path) -> pd.DataFrame:
    """Notebook 05a's table by `name`, with each `model` read from the files beside it."""
    networks = pd.read_parquet(table).set_index("name")
    models = {}
    for name, kind in networks["kind"].items():
        build = tau.TAU if kind == "TAU" else getattr(tau_baselines, kind)
        models[name] = folded(weight_files.load(build, table.with_name(f"{name}.safetensors")))
    return networks.assign(model=pd.Series(models))


def folded(model: nn.Module) -> nn.Module:
    """The network itself, made faster to run and unfit to train or save.

    Each batch normalisation is merged into the convolution before it. Only the rounding changes.
    """
    for block in [part for part in model.eval().modules() if isinstance(part, nn.Sequential)]:
        for at, (layer, norm) in enumerate(pairwise(list(block))):
            if isinstance(layer, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d):
                block[at], block[at + 1] = nn.utils.fuse_conv_bn_eval(layer, norm), nn.Identity()
    return model.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


def answers(
    networks: pd.DataFrame, rows: np.ndarray, rates: Mapping[str, np.ndarray]
) -> dict[Key, segments.Answer]:
    """What the classical detectors and the networks make of each segment, beside given `rates`.

    A peak network answers under each of `READINGS`, as "cnn, plain" for example, and under its own
    name with the one that it chose. "constant" never answers.
    """
    rates = {**rates, "constant": np.full(len(rows), np.nan)}
    found = {(name, 0): segments.Answer(bpm) for name, bpm in rates.items()}
    found |= {(name, 0): detect(rows) for name, detect in segments.CLASSICAL.items()}
    for own in networks.to_dict("records"):
        method, repeat, model = own["method"], own["repeat"], own["model"]
        if not isinstance(model, tau.PeakNetwork):
            found[method, repeat] = segments.answer(model, rows)
            continue
        ways = [segments.Reading(own[f"{way} threshold"], way == "spaced") for way in READINGS]
        plain, spaced = segments.readings(model, rows, ways)
        found[method, repeat] = spaced if model.spaced else plain
        found[f"{method}, plain", repeat], found[f"{method}, spaced", repeat] = plain, spaced
    return found


def whole_beats(networks: pd.DataFrame, values: np.ndarray, fs: float) -> dict[Key, np.ndarray]:
    """Beat times in seconds over a whole recording, from HeartPy, Elgendi and peak networks."""
    found = {("heartpy", 0): variability.heartpy_by_minute(values, fs)}
    found["elgendi", 0] = peak_finding.elgendi(values, fs)
    for method, repeat, model in networks[[*KEY, "model"]].itertuples(index=False):
        found[method, repeat] = segments.find_beats(model, values, fs)
    return found


def part_errors(model: tau.TAU, rows: np.ndarray, beats_s: np.ndarray) -> dict[str, float]:
    """The mean error in ms of the distances that each of TAU's parts predicts.

    `beats_s` has a row of reference times for each segment, counted from that segment's start.
    """
    marks = np.array([np.isin(np.arange(rows.shape[1]), at) for at in np.round(beats_s * tau.FS)])
    labels = peak_labels.distance_labels(torch.tensor(marks)).numpy()
    found = {part: own for part, own in model.stages(rows).items() if part != "attention"}
    return {part: 1000 / tau.FS * np.abs(own - labels).mean() for part, own in found.items()}
