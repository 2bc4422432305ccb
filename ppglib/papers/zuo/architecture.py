"""The networks' layers, gathered into the parts that a diagram shows."""

from collections.abc import Callable
from typing import Any, NamedTuple

from torch import nn
from torch.utils.hooks import RemovableHandle

from ppglib.papers.zuo.tau import TAU
from ppglib.papers.zuo.tau_baselines import CardioGAN, RateNetwork


class Outline(NamedTuple):
    """Named parts, or None if each layer can stand alone; and the pairs that skips join."""

    parts: dict[str, nn.Module] | None
    skips: list[tuple[str, str]]


class _Part(nn.ModuleList):
    """Several layers that count as one. The first gives the part's output."""

    def register_forward_hook(self, hook: Callable, **options: Any) -> RemovableHandle:
        return self[0].register_forward_hook(lambda _, *seen: hook(self, *seen), **options)


def outline(model: nn.Module) -> Outline:
    """A U-Net level by level. Of CardioGAN it takes the generator that makes the ECG."""
    if isinstance(model, TAU):
        return _tau(model)
    if isinstance(model, RateNetwork):
        return _rate_network(model)
    if not isinstance(model, CardioGAN):
        return Outline(None, [])
    generator = model.ecg_from_ppg
    parts = {f"down {k}": layer for k, layer in enumerate(generator.down, 1)}
    for k, pair in enumerate(zip(generator.up, generator.gates, strict=True), 1):
        parts[f"up {k}"] = _Part(pair)
    return Outline(parts | {"ECG": generator.last}, _skips(len(generator.down)))


def _tau(model: TAU) -> Outline:
    *down, bottom = model.encoder
    parts = {f"down {k}": block for k, block in enumerate(down, 1)}
    parts["bottom"] = _Part([bottom, model.encoder_head])
    if model.time:
        parts["time, module"] = _Part([model.merge, model.time, model.time_head, model.time_block])
    suffix = ", attention" if model.attention else ""
    levels = [model.decoder, model.upsample, model.decoder_heads, model.gather, model.attention]
    for k in range(len(down)):
        parts[f"up {k + 1}{suffix}"] = _Part(layers[k] for layers in levels if layers)
    skips = [(start, end + suffix) for start, end in _skips(len(down))]
    return Outline(parts | {"output": model.output}, skips)


def _rate_network(model: RateNetwork) -> Outline:
    convolutions = [layer for layer in model.modules() if isinstance(layer, nn.Conv2d)]
    parts: dict[str, nn.Module] = {f"conv {k}": own for k, own in enumerate(convolutions, 1)}
    for layer in model.modules():
        if isinstance(layer, nn.LSTM | nn.Linear) and layer is not model.head:
            parts["LSTM" if isinstance(layer, nn.LSTM) else "dense"] = layer
    return Outline(parts | {"heart rate": model.head}, [])


def _skips(depth: int) -> list[tuple[str, str]]:
    return [(f"down {k}", f"up {depth + 1 - k}") for k in range(1, depth + 1)]
