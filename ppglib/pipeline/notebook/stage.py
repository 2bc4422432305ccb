"""A notebook's place in the pipeline: its parameters, what it reads and what it writes."""

import inspect
import json
import math
import os
import re
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO, Literal

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, Image, Markdown, display
from matplotlib.figure import Figure

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.pipeline import layout, params
from ppglib.pipeline.notebook import plots
from ppglib.progress import PIPELINE_VARIABLE


def say(text: str) -> None:
    """Show prose that holds computed numbers."""
    display(Markdown(text))


def show_source(*functions: Callable) -> None:
    """Show the package's own code for each function, method or class."""
    code = "\n\n".join(textwrap.dedent(inspect.getsource(own)) for own in functions)
    say(f"```python\n{code}```")


def _show(table: str, folded: str) -> None:
    display(HTML(f"<details><summary>{folded}</summary>{table}</details>" if folded else table))


class Stage:
    """Made right after a notebook's parameters cell, from that notebook's `globals()`.

    A parameter that is None there takes its value from params.yaml. `params` has them all.
    Outside the pipeline, as in JupyterLab, everything is written to results/scratch.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        self.root, self.name = layout.find_root(), name
        section = params.NOTEBOOKS[name]
        given = _parameter_cells(namespace) or {
            key: namespace.get(key) for key in params.SECTIONS[section].model_fields
        }
        changes = {key: value for key, value in given.items() if value is not None}
        self.params = params.section(params.read(self.root), section, changes)
        self.study: str = self.params.study
        self.simulated = self.study == "demo"
        self.networks: dict[str, str] = {}  # the path of each record that `trained` has used
        self._data = self._own_data = self.root / "data" / self.study
        self._figures = self._own_figures = layout.results(self.root, self.study) / "figures"
        if not os.environ.get(PIPELINE_VARIABLE):  # exploring must not make the pipeline stale
            scratch = layout.results(self.root, "scratch") / self.study
            self._own_data, self._own_figures = scratch / "data", scratch / "figures"

    def _repr_markdown_(self) -> str:
        values = ", ".join(f"`{key}` {value}" for key, value in self.params if key != "study")
        data = (
            "**Demo study: all people are simulated, so no number below is a result.** "
            "The names of the real data sets stand for their simulated stand-ins."
            if self.simulated
            else "**Paper study: real recordings.**"
        )
        return f"{data}\n\nParameters: {values}."

    def input(self, name: str) -> Path:
        """An earlier stage's file, such as "01_annotate/spans.parquet"."""
        return self._existing(self._data / name)

    def result_of(self, name: str) -> Path:
        """One of another notebook's tables or figures, such as "03_dae/metrics.json"."""
        return self._existing(self._figures / name)

    def _existing(self, path: Path) -> Path:
        name = path.relative_to(self.root).as_posix()
        if not path.exists():
            raise PPGError(f"{name} is missing. Run {layout.command_for(self.study)} to make it.")
        if log := os.environ.get(layout.READS_VARIABLE):
            with Path(log).open("a", encoding="utf-8") as file:
                print(name, file=file)
        return path

    def output(self, name: str) -> Path:
        """Where to put a file for later stages."""
        (self._own_data / self.name).mkdir(parents=True, exist_ok=True)
        return self._own_data / self.name / name

    def result(self, name: str) -> Path:
        """Where to put a file for readers, beside this notebook's figures."""
        return self._own_figures / self.name / name

    def keep(self, table: pd.DataFrame, name: str) -> None:
        """Save a table for later stages, as Parquet."""
        with atomic_path(self.output(f"{name}.parquet")) as temporary:
            table.to_parquet(temporary, index=False)

    def figure(self, figure: Figure, name: str, real_data: bool = False, show: bool = True) -> None:
        """Save a figure and show it. In the demo it is stamped, unless its data is real."""
        path = self.result(f"{name}.png")
        with atomic_path(path) as temporary:
            self.save_picture(figure, temporary, real_data)
        if show:
            display(Image(path.read_bytes(), alt=name.replace("_", " ")))

    def save_picture(self, figure: Figure, to: Path | BinaryIO, real_data: bool = False) -> None:
        """Write a figure as a PNG, and close it."""
        if self.simulated and not real_data:
            style = {"color": "#B00020", "fontsize": 9, "fontweight": "bold"}
            figure.text(1, 1, "simulated data", ha="right", va="bottom", fontdict=style)
        figure.savefig(to, format="png", dpi=100, bbox_inches="tight", metadata={"Software": None})
        plt.close(figure)

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        digits: int = 2,
        show: bool = True,
        folded: str = "",
        best: Literal["low", "high"] | None = None,
    ) -> None:
        """Save a table as CSV and show it, or only the line `folded` until that is clicked.

        With `best`, the cells are shaded, and the better ones are darker.
        """
        with atomic_path(self.result(f"{name}.csv")) as temporary:
            table.to_csv(temporary, float_format="%.5g", lineterminator="\n")
        if show and best:
            _show(plots.shaded(table, digits, best == "low").to_html(table_uuid=name), folded)
        elif show:
            number = f"{{:.{digits}f}}".format
            _show(table.to_html(float_format=number, na_rep="–", border=0), folded)

    def estimates(
        self, summary: pd.DataFrame, name: str, *layout: Any, folded: str = "", **options: Any
    ) -> None:
        """Save what `summarize` gave as numbers, and show it as `plots.as_text` lays it out."""
        self.table(summary.set_index(summary.columns[0]), name, show=False)
        _show(plots.as_text(summary, *layout, **options).to_html(border=0), folded)

    def metrics(self, **numbers: float) -> None:
        """Save the headline numbers that `dvc metrics` shows and compares."""
        rounded = {k: round(float(v), 4) if math.isfinite(v) else None for k, v in numbers.items()}
        with atomic_path(self.result("metrics.json")) as temporary:
            temporary.write_text(json.dumps(rounded, indent=2) + "\n", newline="\n")


def _parameter_cells(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """What the parameters cell said when it was last run, and papermill's after it.

    The cells are evaluated again, since a later one may have used the same name for another thing.
    """
    cells = namespace.get("In", [])
    starts = [k for k, cell in enumerate(cells) if re.search(r"(?ms)^study *=.*^seed *=", cell)]
    if not starts:
        return {}
    later = (cell for cell in cells[starts[-1] + 1 :] if cell.startswith("# Parameters"))
    values: dict[str, Any] = {}
    for cell in (cells[starts[-1]], *later):
        exec(cell, dict(namespace), values)
    return {k: v for k, v in values.items() if not (isinstance(v, ModuleType) or callable(v))}
