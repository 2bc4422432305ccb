"""Beats, heart rate, variability, stress and denoising for photoplethysmograms (PPG).

The names here are the public interface. The folders below serve the bundle's notebooks;
docs/extending.md is their map.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ppglib.errors import PPGError

if TYPE_CHECKING:
    from ppglib.analysis import analyze
    from ppglib.api import chain, denoise, detect_beats, find_artifacts
    from ppglib.benchmarking import summarize
    from ppglib.leaderboard import benchmark
    from ppglib.readers import read

__all__ = [
    "PPGError",
    "analyze",
    "benchmark",
    "chain",
    "denoise",
    "detect_beats",
    "find_artifacts",
    "read",
    "summarize",
]
_MODULES = {"analyze": "analysis", "benchmark": "leaderboard", "read": "readers"}
_MODULES |= {"summarize": "benchmarking"}


def __getattr__(name: str) -> Any:
    # Late, so that importing one module of the package does not import them all.
    if name not in __all__:
        raise AttributeError(f"module 'ppglib' has no attribute {name!r}")
    return getattr(import_module(f"ppglib.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
