"""A notebook's networks: loaded where one was trained in just this way, and trained otherwise."""

import json
import os
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.learning import training, weight_files
from ppglib.learning.training import Schedule
from ppglib.pipeline import network_store as store
from ppglib.pipeline.fingerprint import TOLERANCE, Contents, sketch
from ppglib.pipeline.notebook.stage import Stage, say
from ppglib.pipeline.source_code import Modules, digest
from ppglib.progress import in_parallel

LARGE = 500_000  # parameters; a smaller network is not worth rounding
HARMLESS = 1e-3  # the share by which half precision may move the validation loss
SAME = 1e-4  # by which a rehearsal's loss may differ, where the weights are given
ALIKE = 2e-2  # and after a step, since Adam magnifies another processor's rounding
LOADED = "Loaded the published"
Fingerprint = dict[str, dict[str, Any]]  # "settings", "code" and "sketches"


@dataclass(frozen=True)
class Recipe:
    """All that decides a network: `kind(**arguments)`, trained on `source` by `schedule`.

    `source(split)`, for "train" and "validation", gives a `draw(count, rng)` of batches. It
    should hold its data, or name it among the notebook's variables, and not read it from a file.
    """

    kind: Callable[..., Any]
    arguments: Mapping[str, Any]
    source: Callable[[str], Callable[[int, np.random.Generator], training.Batch]]
    schedule: Schedule
    validation_size: int = 1024
    repeat: int = 0  # added to the study's seed
    trial: bool = False  # for a search, which keeps the learning curve and not the weights
    cost: float = field(default=0, compare=False)  # the costliest start first, in any unit


class Trained(NamedTuple):
    model: Any  # as stored; None for a trial
    history: pd.DataFrame  # `training` and `validation` loss by `step`


def load_or_train(stage: Stage, recipes: Mapping[str, Recipe]) -> dict[str, Trained]:
    """Each recipe's network. It says which were loaded, and why the others were trained."""
    seed, origins, jobs = stage.params.seed, {}, []
    for name, recipe in recipes.items():
        wanted = _fingerprint(recipe, seed)
        if _mode(stage) == store.ADOPT and (record := store.read(_published(stage, name))):
            place, origins[name] = _published(stage, name), _adopt(stage, name, recipe, wanted)
        else:
            place, record, origins[name] = _find(stage, name, wanted)
        _note_use(stage, name, place)
        if record is None:
            jobs.append((name, recipe, wanted, place))
    jobs.sort(key=lambda job: -job[1].cost)
    if jobs:
        in_parallel(partial(_train, seed, stage.simulated), jobs, "Networks")
    names = {how: [f"`{n}`" for n in origins if origins[n] == how] for how in origins.values()}
    _say_origins("\n".join(f"- {how}: {', '.join(own)}." for how, own in names.items()))
    return {name: _load(recipes[name], stage.root / stage.networks[name]) for name in recipes}


def keep_network(stage: Stage, name: str, model: torch.nn.Module, **arguments: Any) -> None:
    """Hand a network on to later stages, with the `arguments` that build it."""
    weight_files.save(model, stage.output(f"{name}.safetensors"), **arguments)


def load_or_fit(stage: Stage, file: str, fit: Callable[[Path], None]) -> Path:
    """The stage's output `file`: a small model in JSON, which is published like a network.

    `fit(path)` writes it, from the notebook's variables. Fitting is cheap, so it is done again
    after an edit to any module that `fit` can reach, and `make adopt` does the same.
    """
    path, contents, modules = stage.output(file), Contents(fit), Modules()
    imports = [f"import {name}" for name in contents.code if name in modules.files]
    code = contents.code | modules.used_by(imports, skip=["ppglib.progress"])
    wanted: Fingerprint = {"settings": {}, "code": code, "sketches": {}}
    wanted["sketches"]["data"] = sketch(contents.arrays)
    place, record, origin = _find(stage, path.stem, wanted)
    if record is None:
        fit(path)
        record = {"fingerprint": wanted, "model": path.read_text(encoding="utf-8")}
        store.write(place, record)
    if _mode(stage) == store.ADOPT:
        place, origin = _published(stage, path.stem), LOADED
        store.write(place, record)
    path.write_text(record["model"], encoding="utf-8", newline="\n")
    _note_use(stage, path.stem, place)
    _say_origins(f"- {origin}: `{path.stem}`.")
    return path


def _say_origins(lines: str) -> None:
    say(f"<details><summary>Where these models came from</summary>\n\n{lines}\n\n</details>")


def _fingerprint(recipe: Recipe, seed: int) -> Fingerprint:
    settings = {
        **{f"argument {key}": value for key, value in recipe.arguments.items()},
        **asdict(recipe.schedule),
        **{key: getattr(recipe, key) for key in ("validation_size", "repeat", "trial")},
        "seed": seed,
    }
    try:
        settings = json.loads(json.dumps(settings))
    except TypeError as error:
        raise PPGError(f"A recipe's arguments must be numbers and text ({error}).") from None
    draws = [recipe.source(split) for split in ("train", "validation")]
    batches = [draw(16, np.random.default_rng(seed)) for draw in draws]
    with torch.random.fork_rng([]), torch.no_grad():
        torch.manual_seed(seed)
        model = recipe.kind(**recipe.arguments).eval()
        # This sees an edit to a helper that the network imports from another module.
        loss = model.loss(training.tensors({k: rows[:4] for k, rows in batches[0].items()}, "cpu"))
    data, network = Contents(draws), Contents(recipe.kind, model, training)
    sketches = {
        "training data": sketch(data.arrays),
        "first batches": sketch(Contents(batches).arrays),
        "initial weights": sketch(network.arrays),
        "first loss": [round(float(np.arcsinh(loss.item())), 7)],
    }
    return {"settings": settings, "code": data.code | network.code, "sketches": sketches}


def _differences(then: Fingerprint, now: Fingerprint) -> list[str]:
    """What has changed, in words. Nothing, if a network made `then` is valid `now`."""
    if found := _changed_settings(then, now):
        return found
    if not then["sketches"]:
        return ["its record is of version 1, which `make adopt` renews"]
    if edited := {name.split()[0] for name, _ in then["code"].items() ^ now["code"].items()}:
        found.append(f"the code changed ({', '.join(sorted(edited)[:3])})")
    for name, values in now["sketches"].items():
        if not np.allclose(values, then["sketches"].get(name, np.nan), rtol=0, atol=TOLERANCE):
            return [*found, f"the {name} changed"]
    return found


def _changed_settings(then: Fingerprint, now: Fingerprint) -> list[str]:
    old, new = then["settings"], now["settings"]
    names = (name for name in sorted(old | new) if old.get(name) != new.get(name))
    return [f"{name} is {new.get(name)}, not {old.get(name)}" for name in names]


def _mode(stage: Stage) -> str | None:
    return None if stage.simulated else os.environ.get(store.MODE_VARIABLE)


def _published(stage: Stage, name: str) -> Path:
    return store.published(stage.root, stage.name) / f"{name}.json"


def _find(stage: Stage, name: str, wanted: Fingerprint) -> tuple[Path, dict | None, str]:
    """Where the record is or will be, the record if there is one, and its origin in words."""
    because, since = "", 0.0
    if _mode(stage) == store.RETRAIN:
        since = store.retraining_mark(stage.root).stat().st_mtime
    elif not stage.simulated:
        public = _published(stage, name)
        record = store.read(public)
        changes = _differences(record["fingerprint"], wanted) if record else []
        if record and not changes:
            return public, record, LOADED
        absent = "the published files are damaged" if public.exists() else "none is published"
        because = f", because {'; '.join(changes) or absent}"
    folder = store.local(stage.root, stage.study, stage.name)
    key = digest(json.dumps([wanted["settings"], wanted["code"]], sort_keys=True))
    for own in sorted(folder.glob(f"{key}-*.json")):
        record = store.read(own) if own.stat().st_mtime >= since else None
        if record and not _differences(record["fingerprint"], wanted):
            return own, record, f"Loaded from an earlier run on this machine{because}"
    return folder / f"{key}-{digest(repr(wanted['sketches']))}.json", None, f"Trained{because}"


def _note_use(stage: Stage, name: str, place: Path) -> None:
    stage.networks[name] = place.relative_to(stage.root).as_posix()
    with atomic_path(stage.output(store.USED)) as temporary:
        temporary.write_text(json.dumps(stage.networks, indent=1) + "\n", newline="\n")


def _train(seed: int, simulated: bool, job: tuple[str, Recipe, dict, Path]) -> None:
    name, recipe, wanted, place = job
    started, draw, validation = time.process_time(), *_data(seed, recipe)
    build = partial(recipe.kind, **recipe.arguments)
    model, history = training.fit(
        build, draw, validation, recipe.schedule, seed + recipe.repeat, name
    )
    weights = store.weights_of(place)
    if not recipe.trial:
        if training.count_parameters(model) > LARGE:
            _round_if_harmless(model, validation)
        weight_files.save(model, weights, **recipe.arguments)
    record = {"fingerprint": wanted, "curve": history.to_dict("list")}
    record["cpu_seconds"] = round(time.process_time() - started)
    if not simulated:
        record["rehearsal"] = _rehearse(seed, recipe, draw, validation, weights)
    store.write(place, record)


def _data(seed: int, recipe: Recipe) -> tuple[Callable, training.Batch]:
    rng = np.random.default_rng(seed)
    return recipe.source("train"), recipe.source("validation")(recipe.validation_size, rng)


def _round_if_harmless(model: Any, validation: training.Batch) -> None:
    exact = {name: values.clone() for name, values in model.state_dict().items()}
    before = training.validate(model, validation)
    # Vectors, such as batch statistics, are few and can be too large for half precision.
    model.load_state_dict({k: v.half() if v.ndim > 1 else v for k, v in exact.items()})
    if not np.isclose(training.validate(model, validation), before, rtol=HARMLESS, atol=0):
        model.load_state_dict(exact)


def _rehearse(
    seed: int, recipe: Recipe, draw: Callable, validation: training.Batch, weights: Path
) -> list[float]:
    """The losses of three steps from the start, and the stored network's validation loss."""
    few = {name: rows[:16] for name, rows in validation.items()}
    build, brief = partial(recipe.kind, **recipe.arguments), replace(recipe.schedule, steps=3)
    history = training.fit(build, draw, few, brief, seed + recipe.repeat, "a rehearsal")[1]
    losses = history[["training", "validation"]].to_numpy().ravel().tolist()
    if not recipe.trial:
        losses.append(training.validate(weight_files.load(recipe.kind, weights), validation))
    return losses


def _adopt(stage: Stage, name: str, recipe: Recipe, wanted: Fingerprint) -> str:
    """Renew a published network's record, if it rehearses as before. Say how that went."""
    public, seed = _published(stage, name), stage.params.seed
    record = store.read(public)
    assert record is not None
    if changes := _changed_settings(record["fingerprint"], wanted):
        raise PPGError(f"{name} cannot be adopted: {changes[0]}. `make paper` trains it anew.")
    if not _differences(record["fingerprint"], wanted):
        return LOADED
    losses = _rehearse(seed, recipe, *_data(seed, recipe), store.weights_of(public))
    before = np.array(record["rehearsal"])
    moved = np.abs(losses - before) / np.abs(before).clip(1e-12)  # a loss can be exactly 0
    given = moved[[0] if recipe.trial else [0, -1]].max()  # the initial and the stored weights
    if given <= SAME and moved.max() <= ALIKE:
        store.write(public, record | {"fingerprint": wanted})
        return LOADED
    # The run goes on, so that it finds every such network. `make adopt` fails at its end.
    how = f"its losses moved by {given:.3%}, and in training by {moved.max():.3%}"
    with store.refusals(stage.root).open("a", encoding="utf-8") as refused:
        for stream in (refused, sys.__stderr__):
            print(f"{stage.name}/{name} is stale: {how}.", file=stream)
    return f"{LOADED}, which are stale, since the same batches no longer give the same losses"


def _load(recipe: Recipe, place: Path) -> Trained:
    curve = json.loads(place.read_bytes())["curve"]
    model = None if recipe.trial else weight_files.load(recipe.kind, store.weights_of(place))
    return Trained(model, pd.DataFrame(curve)[["step", "training", "validation"]])
