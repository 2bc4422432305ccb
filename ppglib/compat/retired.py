"""Released functions that the bundle has no more use for."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.evidence.claims import Estimate

if TYPE_CHECKING:
    from torch import Tensor, nn

_NUMBER = r"([+-]?(?:\d+(?:\.\d+)?(?:e[+-]?\d+)?|nan))"
_CELL = re.compile(rf"(?:[a-z ]+: )?{_NUMBER}(?: \({_NUMBER} to {_NUMBER}\))?(?:, .*)?")


def estimate(cell: str | float) -> Estimate:
    """Read a table's cell back: a number, "4.2 (3.1 to 5.0)", "holds: +0.3 (…)" or "–"."""
    if cell == "–":
        return Estimate()
    found = _CELL.fullmatch(str(cell).replace("−", "-"))
    if found is None:
        raise PPGError(f"{cell!r} is neither a number nor like '4.2 (3.1 to 5.0)'.")
    return Estimate(*map(float, found.groups("nan")))


def means(cells: pd.Series) -> pd.Series:
    """A column of cells such as "4.2 (3.1 to 5.0)", without the intervals."""
    return cells.map(lambda cell: estimate(cell).mean)


def infer(
    model: "nn.Module", method: "Callable[[Tensor], Tensor]", ppg: "Tensor | np.ndarray"
) -> "Tensor":
    """`learning.training.predict`, as a tensor."""
    import torch  # slow to import

    from ppglib.learning.training import predict

    return torch.from_numpy(predict(model, ppg, method)).float()
