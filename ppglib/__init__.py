"""Beats, heart rate, variability, stress and denoising for photoplethysmograms (PPG).

The names here are the public interface. The folders below serve the bundle's notebooks;
docs/extending.md is their map.
"""

from typing import TYPE_CHECKING, Any

from ppglib.errors import PPGError

if TYPE_CHECKING:
    from ppglib.analysis import analyze
    from ppglib.api import denoise, detect_beats, find_artifacts
    from ppglib.readers import read

__all__ = ["PPGError", "analyze", "denoise", "detect_beats", "find_artifacts", "read"]


def __getattr__(name: str) -> Any:
    # Late, so that importing one module of the package does not import them all.
    if name == "read":
        from ppglib.readers import read

        return read
    if name == "analyze":
        from ppglib.analysis import analyze

        return analyze
    if name in __all__:
        from ppglib import api

        return getattr(api, name)
    raise AttributeError(f"module 'ppglib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
