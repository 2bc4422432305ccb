"""dvc.yaml, params.yaml, the notebooks and the environment files must tell the same story."""

import ast
import re
import tomllib
from dataclasses import asdict
from importlib.metadata import distributions

import nbformat
import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from pipeline.dependencies import ROOT, code_of, code_used, stages_read, tables_read
from ruamel.yaml import YAML

from ppglib.papers.rulpi import denoisers
from ppglib.pipeline import params

STAGES = {
    name: stage["do"] for name, stage in YAML(typ="safe").load(ROOT / "dvc.yaml")["stages"].items()
}
SHIPPED = {"ppglib/weights"}
PARAMS = params.read(ROOT)
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = [
    r
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values())
    for r in group
]


def test_every_notebook_is_a_stage():
    notebooks = {path.stem for path in (ROOT / "notebooks").glob("[0-9][0-9]*.ipynb")}
    assert notebooks == set(params.NOTEBOOKS) == set(STAGES) - {"check", "cohorts", "site"}


@pytest.mark.parametrize("name", ["cohorts", *params.NOTEBOOKS])
def test_a_stage_lists_exactly_what_it_uses(name):
    source = "ppglib/pipeline/cohorts.py" if name == "cohorts" else f"notebooks/{name}.ipynb"
    listed = set(STAGES[name]["deps"])
    code = {path for path in listed if path.startswith("ppglib") or path.endswith(".ipynb")}
    assert code - SHIPPED == {source} | code_used(ROOT / source)
    data = {path.split("/")[2] for path in listed if path.startswith("data/${item}/")}
    assert data - {"checked"} == stages_read(ROOT / source)
    tables = {path.split("/")[2] for path in listed if path.startswith("figures/${item}/")}
    assert tables == tables_read(ROOT / source)
    section = params.NOTEBOOKS.get(name, name)
    places = {
        "seed": True,
        section: section in PARAMS,
        "${item}." + section: section in PARAMS["demo"],
    }
    assert set(STAGES[name]["params"]) == {place for place, used in places.items() if used}


def test_the_site_comes_last_and_lists_every_page():
    reports = {f"report/${{item}}/{name}.ipynb" for name in params.NOTEBOOKS}
    others = {"README.md", "docs", "data/README.md", "CITATION.cff", "ppglib"}
    assert set(STAGES["site"]["deps"]) == reports | others
    assert list(STAGES)[-2:] == ["10_findings", "site"]


def test_no_stage_owns_the_annotations():
    outputs = [path for stage in STAGES.values() for out in stage["outs"] for path in out]
    assert not [path for path in outputs if "annotations" in path or path.startswith("notebooks")]
    assert "data/annotations/${item}" in STAGES["01_annotate"]["deps"]


@pytest.mark.parametrize("name", params.NOTEBOOKS)
def test_a_notebook_has_no_outputs_and_takes_its_defaults_from_the_file(name):
    path = ROOT / f"notebooks/{name}.ipynb"
    cells = nbformat.read(path, 4).cells
    assert not any(cell.get("outputs") for cell in cells)
    (cell,) = (cell for cell in cells if "parameters" in cell.metadata.get("tags", []))
    defaults = {line.targets[0].id: line.value.value for line in ast.parse(cell.source).body}
    assert defaults == dict.fromkeys(params.SECTIONS[params.NOTEBOOKS[name]].model_fields)
    assert f'Stage("{name}", globals())' in code_of(path)


def test_the_committed_parameters_are_valid_and_are_the_librarys_defaults():
    params.check(PARAMS)
    assert asdict(denoisers.Settings()).items() <= PARAMS["peaks"].items()


def test_conda_gets_the_same_packages():
    """Add a requirement to environment.yml: under `pip:` if conda-forge lacks that version."""
    python, *conda, pip = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    assert python.startswith("python=3.")
    names = {"matplotlib-base": "matplotlib", "pytorch-cpu": "torch"}
    listed = [re.sub(r"^[\w.-]+", lambda name: names.get(name[0], name[0]), line) for line in conda]
    assert sorted([*listed, *pip["pip"]]) == sorted([*REQUIRED, "pip", "-e ."])


def pinned():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    return {canonicalize_name(name): version for name, version in pins.items()}


def test_the_pins_install_on_the_first_python_3_11():
    pins = pinned()  # Debian 12 stays at 3.11.2
    for package in distributions():
        if pins.get(canonicalize_name(package.name)) == package.version:
            needs = SpecifierSet(package.metadata.get("Requires-Python") or "")
            assert "3.11.0" in needs, package.name


def test_every_requirement_is_pinned_within_its_bounds():
    pins = pinned()
    for requirement in map(Requirement, REQUIRED):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.mark.parametrize(
    ("folder", "stages"),
    [
        ("papers/davies", "03 07b 08 09"),
        ("papers/wang", "04 08 09"),
        ("papers/kannan", "07c"),
        ("tracker", "08a 08 08b 09"),
    ],
)
def test_an_edit_to_one_method_reruns_only_the_notebooks_that_use_it(folder, stages):
    rerun = [name for name, stage in STAGES.items() if f"ppglib/{folder}" in stage["deps"]]
    assert [name.split("_")[0] for name in rerun] == stages.split()


def test_the_trackers_training_depends_on_no_paper():
    assert not [path for path in STAGES["08a_tracker_training"]["deps"] if "papers" in path]
