"""What counts as a change to the code behind a network, and what does not."""

import ast
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppglib.pipeline import fingerprint
from ppglib.pipeline.fingerprint import Fingerprint, statements_in

STATEMENTS = [
    "import numpy as np",
    "from ppglib.papers.davies import dae",
    "stage = Stage('03_dae', globals())",
    "rows = np.arange(p.size)",
    "rows = rows * 2",
    "rows = rows + 1",
    "parts = []",
    "for k in range(3):\n    parts.append(rows[k])",
    "def source(split):\n    return dae.clean_batch(parts, scale)",
    "scale = 3",
    "stage.keep(source('train'), 'rows')",
]
CODE = "\n".join(STATEMENTS)


def of(*cells):
    found = Fingerprint(statements_in(cells))
    found.follow_writes()
    return found


@given(st.sets(st.integers(1, len(STATEMENTS) - 1)))
def test_cell_boundaries_do_not_count(cuts):
    edges = [0, *sorted(cuts), None]
    cells = ["\n".join(STATEMENTS[a:b]) for a, b in pairwise(edges)]
    assert of(*cells).hashes() == of(CODE).hashes()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("scale = 3", "scale = (  # why\n    3\n)"),
        ("(split):", '(split: str) -> dict:\n    """A docstring."""'),
        ("scale = 3", "scale = 3\nfor k in rows:\n    axis.plot(k, p.colour)\nsay(f'{scale}')"),
        ("parts = []", "parts = []\nshown = [rows for rows in parts]\nstage.table(rows, 'rows')"),
        ("rows = np.arange", "rows = 'a table'\nrows = np.arange"),
        ("import numpy as np", "import numpy as np\nfrom ppglib.papers.wang import gan"),
    ],
)
def test_prose_plots_and_unused_code_do_not_count(old, new):
    edited = of(CODE.replace(old, new))
    assert edited.hashes() == of(CODE).hashes()
    assert edited.parameters == {"size"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("* 2", "* 2.5"),
        ("range(3)", "range(4)"),
        ("scale = 3", "scale = 4"),  # set after the function that reads it
        ("scale = 3", "scale = 3\nscale += 1"),
        ("scale = 3", "scale = 3\nparts[0] = 9"),
        ("scale = 3", "scale = 3\nparts.reverse()"),
        ("scale = 3", "scale = 3\nif p.size:\n    scale = 2"),
        ("scale = 3", "scale = 3\ndae.SIZE = 64"),
        ("rows = rows * 2\nrows = rows + 1", "rows = rows + 1\nrows = rows * 2"),
        ("papers.davies import dae", "papers.wang import gan as dae"),
    ],
)
def test_any_step_on_the_way_counts(old, new):
    assert old in CODE
    assert of(CODE.replace(old, new)).hashes().keys() != of(CODE).hashes().keys()


def test_it_follows_the_package_definition_by_definition():
    names = set(of(CODE).hashes().values())
    assert {"dae.clean_batch", "dae.SIZE", "series.min_max", "series.divide"} <= names
    assert not names & {"dae.ConvAutoencoder", "dae.denoise", "series.resample"}


def test_only_the_last_run_from_the_top_counts():
    earlier = CODE.replace("'rows')", "'other')")
    assert of(earlier, "not python (", CODE).hashes() == of(CODE).hashes()


def test_a_hash_is_the_same_on_every_python():
    source = "def f(x: int = 1, *a):\n    return [f'{x:>{k}} é' for k in a if not x]"
    assert fingerprint.hash_of(ast.parse(source).body[0]) == "7dd583eb3281"
