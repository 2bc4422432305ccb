"""Released functions that the bundle has no more use for."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from torch import Tensor, nn


def infer(
    model: "nn.Module", method: "Callable[[Tensor], Tensor]", ppg: "Tensor | np.ndarray"
) -> "Tensor":
    """`learning.training.predict`, as a tensor."""
    import torch  # slow to import

    from ppglib.learning.training import predict

    return torch.from_numpy(predict(model, ppg, method)).float()
