"""The code and the numbers that go into a trained network, in a form that survives rounding.

Another processor rounds differently, so a hash of the training data can't say whether a published
network is still valid. A sketch can: a few sums that rounding hardly moves, and any edit does.
"""

import inspect
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from torch import Tensor, nn

from ppglib.pipeline.params import Section
from ppglib.pipeline.source_code import code_hash, digest

TOLERANCE = 1e-4  # single precision moves a sketch by about 1e-6


def sketch(arrays: Iterable[np.ndarray]) -> list[float]:
    """Sums over the arrays: of each one's log size and log norm, and of two random projections."""
    rng, sums = np.random.default_rng(0), np.zeros(4)
    for array in arrays:
        values = np.nan_to_num(array.astype(float).ravel(), copy=False, nan=-3, posinf=5, neginf=-5)
        norm = np.linalg.norm(values) or 1.0
        weights = rng.uniform(-2, 2, values.size + 1)
        projections = values @ weights[1:] / norm, values @ weights[:-1] / norm
        sums += (np.log1p(values.size), np.log(norm), *projections)
    return sums.round(7).tolist()


class Contents:
    """All that some objects hold or name: `code`, a hash for each source, and `arrays`.

    A function of a notebook counts by itself, and leads on to the variables that it names. One
    of a module counts with its whole module. Other people's packages don't count.
    """

    def __init__(self, *items: Any) -> None:
        self.code: dict[str, str] = {}
        self.arrays: list[np.ndarray] = []
        self._numbers: list[float] = []
        self._seen: dict[int, Any] = {}  # holds each object, so that its id is not used again
        self._add(items)
        self.arrays.append(np.arcsinh(self._numbers))  # so that a large number hides no small one

    def _add(self, item: Any) -> None:
        if isinstance(item, int | float | np.number):
            self._numbers.append(float(item))
        elif id(item) not in self._seen:
            self._seen[id(item)] = item
            for part in self._parts(item):
                self._add(part)

    def _parts(self, item: Any) -> Iterable[Any]:
        """Note what `item` is itself, and give what it holds."""
        match item:
            case np.ndarray() if item.dtype.kind in "biuf":
                self.arrays.append(item)
            case Tensor():
                return [item.detach().cpu().numpy()]
            case pd.DataFrame():
                return [column for _, column in item.items()]
            case pd.Series():
                return [item.to_numpy()]
            case Mapping():
                return item.values()
            case list() | tuple() | np.ndarray():
                return item
            case partial():
                return item.func, item.args, item.keywords
            case MethodType():
                return item.__func__, item.__self__
            case nn.Module():
                return [*map(type, item.modules()), item.state_dict()]
            case FunctionType():
                return self._function(item)
            case type() if item.__module__ == "__main__":
                return [*item.__bases__, *vars(item).values()]
            case type():
                return [sys.modules.get(base.__module__) for base in item.__mro__]
            case ModuleType() if item.__name__ != "__main__" and _is_ours(item.__name__):
                self.code[item.__name__] = code_hash(Path(inspect.getfile(item)).read_bytes())
            case _ if _is_ours(type(item).__module__):
                return type(item), getattr(item, "__dict__", None)
        return ()

    def _function(self, function: FunctionType) -> Iterator[Any]:
        if not _is_ours(function.__module__):
            return
        named = [cell.cell_contents for cell in function.__closure__ or ()]
        if function.__module__ == "__main__":
            names = sorted(set(_names(function.__code__)))
            named += [function.__globals__.get(name) for name in names]
            try:
                own = code_hash(textwrap.dedent(inspect.getsource(function)))
            except (OSError, SyntaxError):  # a lambda in the middle of a statement
                own = digest(function.__code__.co_code)
            self.code[f"{function.__name__} {own}"] = own
            for parameters in (value for value in named if isinstance(value, Section)):
                yield [value for name, value in parameters if name in names]
        yield from (sys.modules[function.__module__], named)
        yield from (function.__defaults__, function.__kwdefaults__)


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that some code names, with those of the functions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_ours(module: str | None) -> bool:
    """Whether a module is a notebook, a method of ppglib or a file of the user's own."""
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    if module == "__main__" or not file:
        return module == "__main__"
    if f"{module}.".startswith("ppglib."):
        return not f"{module}.".startswith(("ppglib.pipeline.", "ppglib.progress."))
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not installed and f"{module}".partition(".")[0] not in sys.stdlib_module_names
