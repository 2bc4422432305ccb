"""Filling the templates. A page is one file, with no script and nothing to fetch."""

import base64
import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ppglib.analysis import description
from ppglib.command import wording

matplotlib.use("agg")  # or pyplot would start a window system


def render(template: str, **values: Any) -> bytes:
    return _PAGES.get_template(template).render(values, description=description).encode()


def as_uri(figure: Figure, vector: bool = False) -> str:
    """A bitmap's size doesn't grow with the recording. In SVG the browser spells any alphabet."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "ppglib"}):
        if vector:
            figure.savefig(buffer, format="svg", metadata={"Date": None})
        else:
            figure.savefig(buffer, format="png", dpi=130)
    kind = "svg+xml" if vector else "png"
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


_PAGES = wording.TEMPLATES.overlay(autoescape=True)
