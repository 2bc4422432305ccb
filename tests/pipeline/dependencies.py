"""What a stage really imports and reads, found from its source."""

import ast
import re
from pathlib import Path, PurePosixPath

import nbformat

ROOT = Path(__file__).parents[2]
# These check, report or write, and cannot change a result. Editing them should rerun nothing.
NEUTRAL = {"errors", "files", "progress", "pipeline/params"}
NEUTRAL |= {"pipeline/fingerprint", "pipeline/source_code", "pipeline/network_store"}
READS = {
    "resting_fingers": {"cohorts", "02_preprocess"},
    "cohort": {"cohorts"},
    "noise": {"01_annotate"},
    "records": {"02_preprocess"},
    "scored_records": {"02_preprocess"},
    "stretches": {"01_annotate", "02_preprocess"},
}


def code_of(path):
    if path.suffix == ".py":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, 4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "code")


def modules_used(path, found=None):
    """The files of ppglib that `path` imports, directly or through others."""
    found = set() if found is None else found
    for node in ast.walk(ast.parse(code_of(path))):
        names = []
        if isinstance(node, ast.ImportFrom):
            names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
            names += ["ppglib.api", "ppglib.readers.__init__"] if "ppglib" in names else []
        for name in (name.replace(".", "/") for name in names if name.startswith("ppglib.")):
            file = f"{name}.py"
            neutral = name.removeprefix("ppglib/") in NEUTRAL
            if (ROOT / file).is_file() and file not in found and not neutral:
                found.add(file)
                modules_used(ROOT / file, found)
    return found


def code_used(path):
    """`modules_used` as dvc.yaml lists them: by folder, but `pipeline`'s own files one by one."""
    files = map(PurePosixPath, modules_used(path))
    return {str(f if str(f.parent) in ("ppglib", "ppglib/pipeline") else f.parent) for f in files}


def stages_read(path):
    """The stages whose data a notebook opens."""
    code = code_of(path)
    through_inputs = (READS[name] for name in re.findall(r"inputs\.(\w+)\(", code))
    return set(re.findall(r'stage\.input\(\s*f?"(\w+)/', code)).union(*through_inputs)


def tables_read(path):
    """The stages whose tables under figures/ a notebook opens."""
    code = code_of(path)
    call = r"(?:scorecard\.read|scorecard\.numbers|verdicts\.read)\("
    named = re.findall(rf'{call}\s*stage,\s*f?"(\w+)', code)
    assert len(named) == len(re.findall(call, code)), "name each table's stage in the call"
    return set(named)
