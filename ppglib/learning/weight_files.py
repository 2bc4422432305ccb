"""A network's weights on disk, as safetensors."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import load_file, save_file
from torch import Tensor, nn

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.learning.training import Network

FORMAT_VERSION = 1


def save(model: nn.Module, path: Path, **arguments: Any) -> None:
    """Write the weights as safetensors, with the `arguments` that build the network."""
    # One entry, because safetensors writes several in a random order.
    header = {"ppglib": json.dumps({"version": FORMAT_VERSION, "arguments": arguments})}
    with atomic_path(path) as temporary:
        save_file({k: _compact(v) for k, v in model.state_dict().items()}, temporary, header)


def _compact(values: Tensor) -> Tensor:
    """In half precision, if that loses nothing."""
    exact = values.is_floating_point() and torch.equal(values.half().to(values.dtype), values)
    return (values.half() if exact else values).contiguous()


def load(kind: Callable[..., Network], path: Path) -> Network:
    """Read what `save` wrote."""
    try:
        with safe_open(path, "pt") as file:
            stored = json.loads(file.metadata()["ppglib"])
        if stored["version"] > FORMAT_VERSION:
            raise PPGError(f"{path.name} was written by a newer ppglib. Upgrade to read it.")
        with torch.random.fork_rng([]):  # building draws random weights; leave the caller's stream
            model = kind(**stored["arguments"]).float()  # whatever torch's default type is
        model.load_state_dict(load_file(path))
    except (SafetensorError, OSError, KeyError, TypeError, RuntimeError) as error:
        raise PPGError(
            f"{path.name} is missing, damaged or of another network ({error}). "
            "Rerun the stage that trains it, or reinstall ppglib."
        ) from None
    return model.eval()


@cache
def shipped(kind: Callable[..., nn.Module], name: str) -> Any:
    """One of the networks that come with the package."""
    return load(kind, Path(__file__).parents[1] / f"weights/{name}.safetensors")
