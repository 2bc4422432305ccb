"""Released names that now live elsewhere, served from `table` when an old path is imported.

It may import any folder. Nothing imports it but `ppglib/__init__.py`, which switches it on.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from ppglib.compat.table import MODULES, NAMES

_RELEASED = {f"ppglib.{old}" for old in (*MODULES, *(name.rpartition(".")[0] for name in NAMES))}


class _Forwarding(ModuleType):
    """A module at a released path. A name that it lacks is read and set where that lives now."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [name for name in dir(self) if not name.startswith("_")]
        if found := _home(self, name):
            return getattr(*found)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing a submodule sets it on its package, which must not import every other one.
        own = name in vars(self) or isinstance(value, ModuleType)
        if not own and (found := _home(self, name)):
            vars(self).setdefault("_replaced", {}).setdefault(name, getattr(*found))
            setattr(*found, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        # This is how `mock.patch` undoes a change to a name that the module did not hold itself.
        if name in vars(self).get("_replaced", {}) and (found := _home(self, name)):
            setattr(*found, self._replaced.pop(name))
        else:
            super().__delattr__(name)

    def __dir__(self) -> list[str]:
        old = self.__name__.removeprefix("ppglib.")
        renamed = (name.rpartition(".") for name in NAMES)
        moved = (name for new in MODULES.get(old, ()) for name in dir(_load(new)))
        return sorted({*vars(self), *moved, *(name for at, _, name in renamed if at == old)})


def _load(path: str) -> ModuleType:
    return import_module(f"ppglib.{path}")


def _home(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    old = module.__name__.removeprefix("ppglib.")
    if renamed := NAMES.get(f"{old}.{name}"):
        path, _, new_name = renamed.rpartition(".")
        return _load(path), new_name
    # `from ppglib.signals import filters` asks here first, and means the submodule.
    if name.startswith("__") or PathFinder.find_spec(name, vars(module).get("__path__", [])):
        return None
    homes = map(_load, MODULES.get(old, ()))
    return next(((home, name) for home in homes if hasattr(home, name)), None)


class _Loader(SourceFileLoader):
    """Runs a path's own code, where it still has any, in a `_Forwarding` module."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarding(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _RELEASED:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Loader(name, spec.origin or "")
        return spec


def install() -> None:
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
