"""What the tests of the command share. A module uses a fixture by giving it a name there."""

import csv
import json
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse

from ppglib.command.cli import main
from ppglib.datasets.simulated_pulse import pulse

COMMAND = [sys.executable, "-m", "ppglib", "analyze"]
FS = 64
PULSE, PEAKS = known_pulse(bpm=66, seconds=200)


def save(path, values, header="time,ppg"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    rows = "".join(f"{i / FS},{value:.4f}\n" for i, value in enumerate(values))
    Path(path).write_text(f"{header}\n{rows}", encoding="utf-8")


def read_csv(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def strict_json(text):
    return [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def save_scores(path):
    """Made-up scores of three people, in the form of the published ones."""
    rows = [
        ("wesad", person, method, 0, postprocessing, 60, measure, value * factor)
        for person, own in enumerate([1, 2, 6])
        for measure, factor in {"hr_error_bpm": 1, "rmssd_error_ms": 4}.items()
        for method, postprocessing, value in [
            ("tracker", "shared", own),
            ("tracker", "none", 99),
            ("dae + elgendi", "shared", 7),
        ]
    ]
    columns = "dataset person method seed postprocessing window_s measure value"
    pd.DataFrame(rows, columns=columns.split()).to_parquet(path)
    return path


@pytest.fixture(autouse=True)
def recordings(tmp_path, tmp_path_factory, monkeypatch):
    scores = save_scores(tmp_path_factory.mktemp("published") / "leaderboard.parquet")
    monkeypatch.setattr("ppglib.analysis.description.SCORES", scores)
    monkeypatch.chdir(tmp_path)
    save("long.csv", PULSE)
    save("short.csv", PULSE[: 12 * FS])


@pytest.fixture
def run(capsys):
    def analyze(*arguments):
        try:
            status = main(["analyze", *arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return analyze


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr("ppglib.command.pages.as_uri", lambda figure, vector=False: "")


def person(path, *rates, seconds=15):
    """A simulated recording with an even pulse at each of the rates in turn."""
    parts = [pulse(np.arange(0.3, seconds, 60 / bpm), seconds, FS, 0.35) for bpm in rates]
    save(path, np.concatenate(parts))
