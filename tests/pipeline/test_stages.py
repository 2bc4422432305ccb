"""dvc.yaml, params.yaml, the notebooks and the environment files must tell the same story."""

import ast
import re
import tomllib
from dataclasses import asdict
from importlib.metadata import distributions, packages_distributions
from pathlib import PurePosixPath

import nbformat
import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from pipeline.toy import ROOT
from ruamel.yaml import YAML

from ppglib.papers.rulpi import denoisers
from ppglib.pipeline import network_store, params

STAGES = {
    name: stage["do"] for name, stage in YAML(typ="safe").load(ROOT / "dvc.yaml")["stages"].items()
}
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
def test_a_stage_lists_its_sources_and_parameters_and_is_cached(name):
    stage = STAGES[name]
    assert stage["cmd"] == f"sh scripts/pipeline run ${{item}} {name}"
    assert f"data/${{item}}/sources/{name}.json" in stage["deps"]
    assert not [path for path in stage["deps"] if path.endswith((".ipynb", ".py"))]
    assert all(isinstance(path, str) for path in stage["outs"]), "`cache: false` ends the run cache"
    if name != "cohorts":
        assert stage["metrics"] == [{f"metrics/${{item}}/{name}.json": {"cache": False}}]
    section = params.NOTEBOOKS.get(name, name)
    places = {
        "seed": True,
        section: section in PARAMS,
        "${item}." + section: section in PARAMS["demo"],
    }
    assert set(STAGES[name]["params"]) == {place for place, used in places.items() if used}


def test_the_site_comes_last_and_lists_every_page():
    reports = {f"results/${{item}}/{name}.ipynb" for name in params.NOTEBOOKS}
    others = {"README.md", "docs", "data/README.md", "CITATION.cff", "ppglib", "book"}
    assert set(STAGES["site"]["deps"]) == reports | others
    assert list(STAGES)[-2:] == ["10_findings", "site"]


def test_no_stage_owns_what_git_keeps():
    outputs = [path for stage in STAGES.values() for path in stage["outs"]]
    assert all(path.startswith(("data/${item}/", "results/${item}/")) for path in outputs)
    assert "data/annotations/${item}" in STAGES["01_annotate"]["deps"]


@pytest.mark.parametrize("name", params.NOTEBOOKS)
def test_a_notebook_has_no_outputs_and_takes_its_defaults_from_the_file(name):
    path = ROOT / f"notebooks/{name}.ipynb"
    cells = nbformat.read(path, 4).cells
    assert not any(cell.get("outputs") for cell in cells)
    (cell,) = (cell for cell in cells if "parameters" in cell.metadata.get("tags", []))
    defaults = {line.targets[0].id: line.value.value for line in ast.parse(cell.source).body}
    assert defaults == dict.fromkeys(params.SECTIONS[params.NOTEBOOKS[name]].model_fields)
    assert f'Stage("{name}", globals())' in "".join(cell.source for cell in cells)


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


def test_a_stage_that_ships_a_file_does_not_depend_on_what_is_shipped():
    reached = {name for name, stage in STAGES.items() if "ppglib/weights" in stage["deps"]}
    for name, stage in STAGES.items():
        if any(path.split("/")[2] in reached for path in stage["deps"] if "/${item}/" in path):
            reached.add(name)
    assert "09_your_recording" in reached
    assert not reached & set(network_store.SHIPPED)


def test_no_parameter_has_a_default_outside_the_file():
    fields = [field for model in params.SECTIONS.values() for field in model.model_fields.values()]
    assert all(field.is_required() for field in fields)


def test_what_we_import_is_declared():
    declared = {canonicalize_name(Requirement(line).name) for line in REQUIRED} | {"ppglib"}
    owners, sources = packages_distributions(), []
    for folder in ("ppglib", "book", "benchmarks", "tests"):
        sources += [path.read_text(encoding="utf-8") for path in (ROOT / folder).rglob("*.py")]
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        sources += [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    for name in set(re.findall(r"(?m)^ *(?:from|import) (\w+)", "\n".join(sources))) & set(owners):
        assert declared & set(map(canonicalize_name, owners[name])), name


def stated_range(model, name):
    """How params.yaml must give a number's bounds; "" if it need only be above 0."""
    schema = model.model_json_schema()["properties"][name]
    low = schema.get("minimum", schema.get("exclusiveMinimum"))
    high = schema.get("maximum", schema.get("exclusiveMaximum"))
    if high is not None:
        return f"{low:g}–{high:g}"
    is_positive = "minimum" not in schema or (low, schema["type"]) == (1, "integer")
    return "" if is_positive else f"at least {low:g}"


def test_the_file_gives_each_range():
    text = (ROOT / "params.yaml").read_text(encoding="utf-8").partition("\npaper:")[0]
    for name, rest in re.findall(r"(?m)^ *(\w+):(.*)", text.partition("\nseed:")[2]):
        if name in (*params.SECTIONS, "demo") and not rest.partition("#")[0].strip():
            model = params.SECTIONS.get(name)
        else:
            assert stated_range(model, name) in rest, (model.__name__, name)


def test_each_plot_is_a_figure_that_its_notebook_saves():
    for path in map(PurePosixPath, YAML(typ="safe").load(ROOT / "dvc.yaml")["plots"]):
        cells = nbformat.read(ROOT / f"notebooks/{path.parent.name}.ipynb", 4).cells
        assert any(f'"{path.stem}"' in c.source and "stage" in c.source for c in cells), path
