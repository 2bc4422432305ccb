"""Every name of a release still imports from its path, and takes its arguments."""

import ast
import inspect
import json
import pickle
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import torch
from pipeline.dependencies import ROOT, code_of

from ppglib.compat.table import MODULES, NAMES
from ppglib.pipeline import params

FIXTURES = Path(__file__).parents[1] / "fixtures"
# By module, each name's arguments: "*" before keyword-only ones, "=" after those with a default.
RELEASED = json.loads((FIXTURES / "names_1e56647.json").read_text())


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_name_takes_its_released_arguments(module):
    for name, arguments in RELEASED[module].items():
        *owners, last = name.split(".")
        owner = reduce(getattr, owners, import_module(module))
        found = getattr(owner, last)
        if arguments is None:  # a constant or a property
            continue
        signature, words = inspect.signature(found), arguments.split()
        positional = [word.rstrip("=") for word in words if not word.startswith("*")]
        named = [word.strip("*=") for word in words if word.strip("*")]
        assert list(signature.parameters)[: len(positional)] == positional, name
        signature.bind(**dict.fromkeys(named))
        signature.bind(**dict.fromkeys(w.strip("*") for w in words if w[-1] not in "*="))
        kinds = {parameter.kind for parameter in signature.parameters.values()}
        assert "*" not in words or inspect.Parameter.VAR_POSITIONAL in kinds, name
        assert "**" not in words or inspect.Parameter.VAR_KEYWORD in kinds, name


def test_the_released_parameters_are_still_valid(tmp_path):
    (tmp_path / "params.yaml").write_bytes((FIXTURES / "params_1e56647.yaml").read_bytes())
    content = params.read(tmp_path)
    params.check(content)
    assert params.section(content, "dae", {"study": "paper"}).steps == 8000


def test_an_old_path_gives_the_same_objects_and_passes_changes_on():
    from ppglib import gan, hrv, signals
    from ppglib.papers.rulpi import hrv_features
    from ppglib.papers.wang import gan as moved

    assert hrv.features is hrv_features.features
    assert pickle.loads(pickle.dumps(signals.z_score))(np.array([1.0, 3.0])).tolist() == [-1, 1]
    with mock.patch.object(gan, "STEP", 25):
        assert moved.STEP == 25
    assert moved.STEP == 50
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = hrv.no_such_name


def test_infer_still_gives_a_tensor():
    from ppglib.tau import infer

    model = torch.nn.Dropout(0.9)
    assert torch.equal(infer(model, model, np.ones((3, 5))), torch.ones(3, 5))
    assert model.training


def test_a_star_import_works_and_a_light_one_stays_light():
    code = "from ppglib.hrv import *; from ppglib.stress import predict; beat_table, FEATURES"
    subprocess.run(
        [sys.executable, "-c", f"{code}; import sys; assert 'torch' not in sys.modules"], check=True
    )


def test_the_bundle_uses_no_old_path():
    gone = {f"ppglib.{name}" for name in (*MODULES, *NAMES)} - {"ppglib.signals", "ppglib.stress"}
    sources = [*ROOT.glob("ppglib/**/*.py"), *ROOT.glob("notebooks/*.ipynb")]
    for path in [*sources, *ROOT.glob("benchmarks/*.py")]:
        for node in ast.walk(ast.parse(code_of(path))):
            if isinstance(node, ast.ImportFrom):
                names = {f"{node.module}.{alias.name}" for alias in node.names}
                assert not gone & {node.module, *names}, path.name
                if node.module in ("ppglib.signals", "ppglib.stress"):
                    assert all((ROOT / f"{n.replace('.', '/')}.py").exists() for n in names), path
                assert not names & {"ppglib.signals", "ppglib.stress"}, path.name
