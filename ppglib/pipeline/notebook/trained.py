"""A notebook's networks: loaded where one was trained in just this way, and trained otherwise."""

import json
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.learning import training, weight_files
from ppglib.pipeline import network_store as store
from ppglib.pipeline import provenance
from ppglib.pipeline.notebook.stage import Stage, say
from ppglib.progress import in_parallel

LARGE = 500_000  # parameters; a smaller network is not worth rounding
HARMLESS = 1e-3  # the share by which half precision may move the validation loss
SAME = 1e-4  # and by which a rehearsal may differ


@dataclass(frozen=True)
class Recipe:
    """All that decides a network: `kind(**arguments)`, trained on `source` by `schedule`.

    `source(split)`, for "train" and "validation", gives a `draw(count, rng)` of batches. It is a
    named function that takes its data from the notebook's variables, or a `partial` of one with
    plain values, so that the code behind that data can be followed.
    """

    kind: Callable[..., Any]
    arguments: Mapping[str, Any]
    source: Callable[[str], Callable[[int, np.random.Generator], training.Batch]]
    schedule: training.Schedule
    validation_size: int = 1024
    repeat: int = 0  # added to the study's seed
    trial: bool = False  # for a search, which keeps the learning curve and not the weights
    cost: float = field(default=0, compare=False)  # the costliest start first, in any unit


class Trained(NamedTuple):
    model: Any  # as stored; None for a trial
    history: pd.DataFrame  # `training` and `validation` loss by `step`


def load_or_train(stage: Stage, recipes: Mapping[str, Recipe]) -> dict[str, Trained]:
    """Each recipe's network. It says which were loaded, and why the others were trained."""
    places, origins, jobs = {}, {}, []
    for name, recipe in recipes.items():
        wanted = _provenance(stage, name, recipe)
        places[name], origins[name] = _find(stage, name, recipe, wanted)
        if origins[name].startswith("Trained"):
            jobs.append((name, recipe, wanted, places[name]))
    stage.networks |= {name: at.relative_to(stage.root).as_posix() for name, at in places.items()}
    with atomic_path(stage.root / "data" / stage.study / stage.name / store.USED) as temporary:
        temporary.write_text(json.dumps(stage.networks, indent=1) + "\n", newline="\n")
    jobs.sort(key=lambda job: -job[1].cost)
    in_parallel(partial(_train, stage.params.seed, stage.simulated), jobs, "Networks")
    names = {how: [f"`{n}`" for n in origins if origins[n] == how] for how in origins.values()}
    say("\n".join(f"- {how}: {', '.join(own)}." for how, own in names.items()))
    return {name: _load(recipes[name], place) for name, place in places.items()}


def _provenance(stage: Stage, name: str, recipe: Recipe) -> provenance.Provenance:
    found = stage.fingerprint()
    source = recipe.source if isinstance(recipe.source, partial) else partial(recipe.source)
    for part in (recipe.kind, source.func, training.fit, training.Schedule):
        if not hasattr(part, "__qualname__") or not found.follow_object(part):
            raise PPGError(f"The recipe for {name} uses {part!r:.60}. Give it a named function.")
    settings = {
        "network": recipe.kind.__name__,
        **{f"argument {key}": value for key, value in recipe.arguments.items()},
        "source": [source.func.__name__, *source.args, *sorted(source.keywords.items())],
        **asdict(recipe.schedule),
        **{key: getattr(recipe, key) for key in ("validation_size", "repeat", "trial")},
        "seed": stage.params.seed,
    }
    try:
        plain = json.loads(json.dumps(settings))
    except TypeError as error:
        raise PPGError(
            f"The recipe for {name} holds more than numbers and text ({error}). "
            "Let its source take data from the notebook's variables."
        ) from None
    record = stage.origin(found)
    return record | {"settings": record["settings"] | plain}


def _find(
    stage: Stage, name: str, recipe: Recipe, wanted: provenance.Provenance
) -> tuple[Path, str]:
    """Where the network's record is or will be, and the words for where it came from."""
    mode = None if stage.simulated else os.environ.get(store.MODE_VARIABLE)
    public = store.published(stage.root, stage.name) / f"{name}.json"
    own = store.local(stage.root, stage.study, stage.name) / f"{provenance.key(wanted)}.json"
    record = None if stage.simulated or mode == store.RETRAIN else store.read(public)
    changes = provenance.differences(record["provenance"], wanted) if record else []
    if record and not changes:
        return public, "Loaded the published"
    mark = store.retraining_mark(stage.root)
    since = mark.stat().st_mtime if mode == store.RETRAIN and mark.exists() else 0
    if store.read(own) and own.stat().st_mtime >= since:
        why = f", because {'; '.join(changes)}" if changes else ""
        return own, f"Loaded from an earlier run on this machine{why}"
    if record and mode == store.ADOPT:
        _adopt(stage.params.seed, name, recipe, wanted, public, own)
        return own, f"Took over the published, which rehearse as before although {changes[0]}"
    if stage.simulated or mode == store.RETRAIN:
        return own, "Trained"
    absent = "the published files are damaged" if public.exists() else "none is published"
    return own, f"Trained, because {'; '.join(changes) or absent}"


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
    record = {"provenance": wanted, "curve": history.to_dict("list")}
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


def _adopt(seed: int, name: str, recipe: Recipe, wanted: dict, public: Path, own: Path) -> None:
    """Give a published network a new record, after an edit to the code that changed no number."""
    record, weights = store.read(public), store.weights_of(public)
    assert record is not None
    changes = provenance.differences(record["provenance"] | {"code": wanted["code"]}, wanted)
    if not changes:
        losses = _rehearse(seed, recipe, *_data(seed, recipe), weights)
        if not np.allclose(losses, record["rehearsal"], rtol=SAME, atol=0):
            changes = ["the same batches no longer give the same losses"]
    if changes:
        raise PPGError(f"{name} cannot be adopted: {changes[0]}. `make paper` trains it anew.")
    if not recipe.trial:
        with atomic_path(store.weights_of(own)) as temporary:
            temporary.write_bytes(weights.read_bytes())
    store.write(own, record | {"provenance": wanted})


def _load(recipe: Recipe, place: Path) -> Trained:
    curve = json.loads(place.read_bytes())["curve"]
    model = None if recipe.trial else weight_files.load(recipe.kind, store.weights_of(place))
    return Trained(model, pd.DataFrame(curve)[["step", "training", "validation"]])
