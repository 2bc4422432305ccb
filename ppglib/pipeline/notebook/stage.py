"""A notebook's place in the pipeline: its parameters, what it reads and what it writes."""

import ast
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, Image, Markdown, display
from matplotlib.figure import Figure

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.pipeline import params
from ppglib.pipeline.notebook import plots


def say(text: str) -> None:
    """Show prose that holds computed numbers."""
    display(Markdown(text))


class Stage:
    """Made right after a notebook's parameters cell, from that notebook's `globals()`.

    A parameter that is None there takes its value from params.yaml. `params` has them all.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        self.root = params.find_root()
        section = params.NOTEBOOKS[name]
        names = {*params.SECTIONS[section].model_fields, *_parameter_names(namespace)}
        changes = {key: namespace[key] for key in names if namespace.get(key) is not None}
        self.params = params.section(params.read(self.root), section, changes)
        self.study: str = self.params.study
        self.simulated = self.study == "demo"
        self.name = name
        self.networks: dict[
            str, str
        ] = {}  # each one's record, as `trained.load_or_train` finds them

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
        """An earlier stage's file, such as "01_annotate/spans.csv"."""
        path = self.root / "data" / self.study / name
        if not path.exists():
            stage = f"{name.split('/')[0]}@{self.study}"
            command = f"`make` or `dvc repro {stage}`" if self.simulated else "`make paper`"
            raise PPGError(f"data/{self.study}/{name} is missing. Run {command} to make it.")
        return path

    def result_of(self, name: str) -> Path:
        """Another notebook's file under figures/, such as "03_dae/metrics.json"."""
        path = self.root / "figures" / self.study / name
        if not path.exists():
            command = "make" if self.simulated else "make paper"
            raise PPGError(f"figures/{self.study}/{name} is missing. Run `{command}` to make it.")
        return path

    def output(self, name: str) -> Path:
        """Where to put a file for later stages."""
        folder = self.root / "data" / self.study / self.name
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name

    def keep(self, table: pd.DataFrame, name: str) -> None:
        """Save a table for later stages, as Parquet."""
        with atomic_path(self.output(f"{name}.parquet")) as temporary:
            table.to_parquet(temporary, index=False)

    def figure(self, figure: Figure, name: str, real_data: bool = False, show: bool = True) -> None:
        """Save a figure and show it. In the demo it is stamped, unless its data is real."""
        path = self._result(f"{name}.png")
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

    def table(self, table: pd.DataFrame, name: str, digits: int = 2, show: bool = True) -> None:
        """Save a table as CSV and show it."""
        with atomic_path(self._result(f"{name}.csv")) as temporary:
            table.to_csv(temporary, float_format="%.5g", lineterminator="\n")
        if show:
            display(
                HTML(table.to_html(float_format=f"{{:.{digits}f}}".format, na_rep="–", border=0))
            )

    def estimates(self, summary: pd.DataFrame, name: str, *layout: Any, **options: Any) -> None:
        """Save what `summarize` gave as numbers, and show it as `plots.as_text` lays it out."""
        self.table(summary.set_index(summary.columns[0]), name, show=False)
        display(HTML(plots.as_text(summary, *layout, **options).to_html(border=0)))

    def metrics(self, **numbers: float) -> None:
        """Save the headline numbers that `dvc metrics` shows and compares."""
        rounded = {k: round(float(v), 4) if math.isfinite(v) else None for k, v in numbers.items()}
        with atomic_path(self._result("metrics.json")) as temporary:
            temporary.write_text(json.dumps(rounded, indent=2) + "\n", newline="\n")

    def _result(self, name: str) -> Path:
        return self.root / "figures" / self.study / self.name / name


def _parameter_names(namespace: Mapping[str, Any]) -> set[str]:
    """What the parameter cells just run assign, ours and papermill's, so that a typo is caught."""
    names: set[str] = set()
    for source in reversed(namespace.get("In", [])[:-1]):
        if not source.startswith("# Parameters"):
            break
        nodes = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name))
        names |= {node.id for node in nodes if isinstance(node.ctx, ast.Store)}
    return names
