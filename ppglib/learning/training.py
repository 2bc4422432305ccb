"""The one training loop that all networks share, and running a trained one.

A network has a method `loss(batch)`. One that trains against an adversary also has `critic` and
`critic_loss(batch)`, and may have a `validation_loss(batch)` that the adversary does not move.
"""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from ppglib.errors import PPGError
from ppglib.progress import progress

CHECKS = 20  # validations in a run
_SAMPLES_AT_ONCE = 64_000
Forward = Callable[[Tensor], Tensor]
Batch = Mapping[str, np.ndarray]
Network = TypeVar("Network", bound=nn.Module)


@dataclass(frozen=True)
class Schedule:
    """AdamW, with a rate that falls along a cosine and restarts `cycles` - 1 times."""

    steps: int
    learning_rate: float
    batch_size: int
    weight_decay: float = 0.0
    cycles: int = 1

    def share(self, step: int) -> float:
        """The share of the learning rate at a step, after a short warm-up."""
        warm = min((step + 1) / (0.02 * self.steps + 1), 1)
        return warm * (1 + np.cos(np.pi * (step * self.cycles / self.steps % 1))) / 2


def fit(
    build: Callable[[], Network],
    draw: Callable[[int, np.random.Generator], Batch],
    validation: Batch,
    schedule: Schedule,
    seed: int,
    label: str,
) -> tuple[Network, pd.DataFrame]:
    """A network at its best validation loss, and its `training` and `validation` loss by `step`.

    `draw(count, rng)` gives a fresh batch. Training takes a GPU if there is one.
    """
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    device = "cuda" if torch.cuda.is_available() else "cpu"
    model: Any = build().to(device)
    players = _players(model, schedule)
    checks = set(np.ceil(np.linspace(0, schedule.steps, CHECKS + 1)[1:]).astype(int))
    rows: list[tuple[int, float, float]] = []
    recent, best, lowest = [], None, np.inf
    for step in progress(range(schedule.steps), f"Training {label}"):
        batch = tensors(draw(schedule.batch_size, rng), device)
        for loss_of, optimiser in players:
            group = optimiser.param_groups[0]
            group["lr"] = schedule.learning_rate * schedule.share(step)
            optimiser.zero_grad()
            loss = loss_of(batch)
            loss.backward(inputs=group["params"])
            nn.utils.clip_grad_norm_(group["params"], 5.0, foreach=True)
            optimiser.step()
        recent.append(loss.item())
        if step + 1 in checks:
            rows.append((step + 1, float(np.mean(recent)), validate(model, validation, device)))
            recent = []
            if rows[-1][2] < lowest:
                best, lowest = deepcopy(model.state_dict()), rows[-1][2]
    if best is None:
        raise PPGError(f"Training {label} gave no finite loss. Lower its learning_rate.")
    model.zero_grad()
    model.load_state_dict(best)
    return model.cpu().eval(), pd.DataFrame(rows, columns=["step", "training", "validation"])


def _players(model: Any, schedule: Schedule) -> list[tuple[Callable, torch.optim.Optimizer]]:
    """Each loss with the optimiser of its own weights: any adversary's first."""
    critic = list(model.critic.parameters()) if hasattr(model, "critic") else []
    own = [weight for weight in model.parameters() if not any(weight is c for c in critic)]
    parts = [(model.critic_loss, critic), (model.loss, own)] if critic else [(model.loss, own)]
    betas = (0.5, 0.99) if critic else (0.9, 0.99)  # momentum makes two players circle
    return [
        (loss, torch.optim.AdamW(part, betas=betas, weight_decay=schedule.weight_decay, fused=True))
        for loss, part in parts
    ]


def tensors(batch: Batch, device: str) -> dict[str, Tensor]:
    """A batch as a network takes it."""
    given = {name: torch.from_numpy(np.ascontiguousarray(rows)) for name, rows in batch.items()}
    return {k: (t.float() if t.is_floating_point() else t).to(device) for k, t in given.items()}


@torch.no_grad()
def validate(model: Any, validation: Batch, device: str = "cpu") -> float:
    """The mean loss in evaluation mode."""
    loss_of = getattr(model, "validation_loss", model.loss)
    count, total = len(next(iter(validation.values()))), 0.0
    was_training = model.training
    model.eval()
    for first in range(0, count, 128):
        part = {name: rows[first : first + 128] for name, rows in validation.items()}
        total += loss_of(tensors(part, device)).item() * min(128, count - first)
    model.train(was_training)
    return total / count


@torch.no_grad()
def predict(model: Forward, rows: Tensor | np.ndarray, method: Forward | None = None) -> np.ndarray:
    """A trained network's output for each row, or that of its `method`.

    It runs in evaluation mode, a few rows at a time, and leaves the network as it was.
    """
    rows = rows if isinstance(rows, Tensor) else torch.from_numpy(np.array(rows, np.float32))
    if rows.ndim < 2 or not rows.numel():
        raise PPGError(f"Got the shape {tuple(rows.shape)}. Pass one segment to a row.")
    if not rows.isfinite().all():
        raise PPGError("The segments hold NaN or infinity. Fill the gaps first.")
    network = model if isinstance(model, nn.Module) else nn.Identity()
    device, was_training = next(network.parameters(), rows).device, network.training
    batches = rows.float().split(max(_SAMPLES_AT_ONCE // rows[0].numel(), 1))
    try:
        network.eval()
        return torch.cat([(method or model)(x.to(device)).cpu() for x in batches]).double().numpy()
    finally:
        network.train(was_training)


def count_parameters(model: nn.Module) -> int:
    return sum(weight.numel() for weight in model.parameters())
