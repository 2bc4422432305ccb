"""A figure that sliders redraw in JupyterLab, and that the report shows as a still picture."""

import inspect
import io
import os
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import Image, display
from matplotlib.figure import Figure

from ppglib.errors import PPGError
from ppglib.pipeline.notebook.stage import Stage, say
from ppglib.progress import PIPELINE_VARIABLE


def explore(stage: Stage, name: str, draw: Callable[..., Figure], **choices: Sequence[Any]) -> None:
    """Save and show `draw()`. In JupyterLab, a slider runs over the `choices` of each argument.

    The sliders start at `draw`'s defaults. Moving one changes no parameter and no file.
    """
    if os.environ.get(PIPELINE_VARIABLE):
        stage.figure(draw(), name)
        return
    import ipywidgets

    stage.figure(draw(), name, show=False)
    arguments, controls = inspect.signature(draw).parameters, {}
    for argument, values in choices.items():
        start = arguments[argument].default
        controls[argument] = ipywidgets.SelectionSlider(
            options=_stops(values, start),
            value=start,
            description=argument,
            continuous_update=False,
            style={"description_width": "9em"},
            layout={"width": "30em"},
        )

    def redraw(**values: Any) -> None:
        try:
            figure = draw(**values)
        except PPGError as error:
            plt.close()
            say(f"**These settings do not work.** {error}")
            return
        picture = io.BytesIO()
        stage.save_picture(figure, picture)
        display(Image(picture.getvalue(), alt=name.replace("_", " ")))

    display(ipywidgets.VBox([*controls.values(), ipywidgets.interactive_output(redraw, controls)]))


def _stops(values: Sequence[Any], start: Any) -> list[tuple[str, Any]]:
    """Each value with its label. The start joins them, since params.yaml may hold any value."""
    every = list(dict.fromkeys([start, *values] if start not in values else values))
    if all(isinstance(value, int | float) for value in every):
        return [(f"{value:g}", value) for value in sorted(every)]
    return [(str(value), value) for value in every]
