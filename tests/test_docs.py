"""The manual and the public docstrings: their examples run, and their names and links are real."""

import doctest
import inspect
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pandas as pd
import pytest
from conftest import known_pulse
from markdown_it import MarkdownIt

import ppglib
from ppglib import annotations, api, leaderboard
from ppglib.analysis import Analysis
from ppglib.benchmarking import BASELINES
from ppglib.methods import Denoiser, Detector
from ppglib.pipeline.notebook.plots import COLOURS
from ppglib.readers.events import read_events

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "data/README.md"]
FUNCTIONS = [
    *filter(inspect.isfunction, (getattr(ppglib, name) for name in ppglib.__all__)),
    *(annotations.read_corrections, annotations.write_corrections, annotations.apply_corrections),
    read_events,
]
METHODS = [f for name, f in vars(Analysis).items() if inspect.isfunction(f) and name[0] != "_"]
VALUES, PEAKS = known_pulse(70, 600)


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def code_of(page):
    return re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL)


def run_examples(owner, names):
    """Run a docstring's examples, and return the names that they leave."""
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(owner), names, owner.__name__, "", 0)
    failed, attempted = doctest.DocTestRunner().run(test, clear_globs=False)
    assert attempted and not failed
    return test.globs


@pytest.fixture(scope="module")
def class_example():
    return run_examples(Analysis, {})


@pytest.fixture
def _export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame({"time_s": np.arange(len(VALUES)) / 64, "ppg": VALUES})
    table.to_csv("my_export.csv", index=False)


@pytest.mark.parametrize("function", [*FUNCTIONS, *METHODS], ids=lambda f: f.__name__)
def test_a_public_docstring_is_whole_and_its_example_runs(function, class_example):
    _, *parts = re.split(r"(?m)^(\w+)\n-+\n", inspect.getdoc(function))
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    listed = re.findall(r"(?m)^\w.*", sections.get("Parameters", ""))
    described = {name for line in listed for name in line.split(", ")}
    assert described == set(inspect.signature(function).parameters) - {"self"}
    assert "Returns" in sections
    # A reader has only what the example imports, or what the module that it came from exports.
    exported = {} if function.__name__ in ppglib.__all__ else function.__globals__
    run_examples(function, class_example if function in METHODS else exported)


@pytest.mark.usefixtures("_export")
def test_the_library_s_examples_run():
    names = {}
    for code in code_of("docs/api.md"):
        exec(code, names)
    assert names["beats"][:600] == pytest.approx(PEAKS[:600], abs=0.05)


@pytest.mark.usefixtures("_export")
def test_the_examples_of_corrections_run():
    names = {"path": "marks.json", "values": VALUES, "fs": 64, "noisy": np.zeros(1200, bool)}
    for code in code_of("docs/annotations.md"):
        exec(code, names)
    assert np.flatnonzero(names["corrected"]).tolist() == [*range(20, 29)]  # 10 to 14.5 s


def test_the_benchmark_s_example_runs_on_own_records():
    first, own = code_of("docs/benchmark.md")
    names = {"values": VALUES, "fs": 64, "r_peaks_s": PEAKS - 0.25}
    exec(first.partition("scores =")[0] + own, names)
    assert (
        names["scores"].query("measure == 'hr_error_bpm' and method == 'tracker'").value.max() < 1
    )


@pytest.mark.usefixtures("mirror")
def test_the_benchmark_s_example_runs_on_wesad():
    if not leaderboard.PUBLISHED.exists():
        pytest.skip("the leaderboard is not built; `make weights` ships it")
    names = {}
    exec(code_of("docs/benchmark.md")[0], names)
    errors = names["summary"].query("measure == 'hr_error_bpm'").set_index("method")["mean"]
    assert errors["tracker"] < errors["mine"] < errors["constant"]


@pytest.mark.parametrize(("function", "kind"), [("denoise", Denoiser), ("detect_beats", Detector)])
def test_the_manual_has_each_method_and_the_default(function, kind):
    default = inspect.signature(getattr(ppglib, function)).parameters["method"].default
    section = text_of("docs/api.md").split(f'## `{function}(values, fs, method="{default}")`')[1]
    cells = re.findall(r"(?m)^\| (`.*?) \|", section.split("\n## ")[0])
    rates_only = {"joss", "wfpv"}
    assert set(re.findall(r"`(.+?)`", " ".join(cells))) == set(api.names(kind)) - rates_only


def test_the_glossary_has_each_method_that_a_figure_or_the_leaderboard_shows():
    terms = {term.lower() for term in re.findall(r"\*\*(.+?)\*\*", text_of("docs/glossary.md"))}
    inputs = {"finger", "both"}  # these have a colour, but are no methods
    assert {*api.all_methods(), *BASELINES, *COLOURS} - inputs <= terms


def anchors(page):
    """The headings' addresses, as GitHub makes them."""
    tokens = MarkdownIt().parse(text_of(page))
    titles = [tokens[i + 1].content for i, t in enumerate(tokens) if t.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_to_a_file_and_a_heading(page):
    html, dead = MarkdownIt().enable("table").render(text_of(page)), []
    for link in map(urlsplit, re.findall(r'(?:href|src)="(.*?)"', html)):
        target = page.parent / unquote(link.path) if link.path else page
        if not link.scheme and not (
            target.exists()
            and (target.suffix != ".md" or not link.fragment or link.fragment in anchors(target))
        ):
            dead.append(link.geturl())
    assert not dead
