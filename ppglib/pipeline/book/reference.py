"""The API reference, from the package's docstrings.

They are read from the source. Importing it would load torch, and show a default that is a path
as this machine spells it.
"""

import ast
from collections.abc import Collection, Iterator
from pathlib import Path

PACKAGE = Path(__file__).parents[2]
PUBLIC = {
    "readers/__init__.py": ("ppglib", ["read"]),
    "api.py": ("ppglib", ["analyze", "denoise", "detect_beats", "find_artifacts"]),
    "errors.py": ("ppglib", ["PPGError"]),
    "readers/recording.py": ("ppglib.readers.recording", ["Recording"]),
    "analysis.py": ("ppglib.analysis", ["Analysis"]),
}
# What the notebooks call.
FOLDERS = (
    *("signals", "datasets", "learning", "labelling", "papers", "tracker", "stress", "evidence"),
    "pipeline/notebook",
)
FRONT = "reference"
_PROMISE = (
    "These names serve the notebooks, and are not part of [the public interface](reference.html)."
)
Definition = ast.FunctionDef | ast.ClassDef


def pages() -> dict[str, str]:
    """Each page's Markdown by its name. The public interface comes first."""
    parts = ["# The public interface", "What `import ppglib` gives, and what its functions return."]
    for file, (module, names) in PUBLIC.items():
        parts += [
            f"```{{py:currentmodule}} {module}\n```",
            *_members(_parse(PACKAGE / file), names),
        ]
    found = {FRONT: parts}
    for folder in FOLDERS:
        front = _parse(PACKAGE / folder / "__init__.py")
        parts = [f"# `ppglib.{folder.replace('/', '.')}`", ast.get_docstring(front) or "", _PROMISE]
        for path in sorted((PACKAGE / folder).rglob("[a-z]*.py"), key=Path.as_posix):
            tree, inside = _parse(path), path.relative_to(PACKAGE / folder).with_suffix("").parts
            module = ".".join(["ppglib", *folder.split("/"), *inside])
            parts += [f"## `{'.'.join(inside)}`", f"```{{py:module}} {module}\n```"]
            parts += [ast.get_docstring(tree) or "", *_members(tree)]
        found[f"{FRONT}-{folder.split('/')[-1]}"] = parts
    return {name: "\n\n".join(parts) + "\n" for name, parts in found.items()}


def _parse(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))


def _members(owner: ast.Module | ast.ClassDef, only: Collection[str] = ()) -> Iterator[str]:
    inner = isinstance(owner, ast.ClassDef)
    fence = "`" * (4 if inner else 5)  # longer than any fence inside it
    # Of a name defined twice, as with overloads, the last one counts.
    named = {node.name: node for node in owner.body if isinstance(node, Definition)}
    for name, node in named.items():
        if name.startswith("_") or (only and name not in only):
            continue
        body = [ast.get_docstring(node) or ""]
        if isinstance(node, ast.ClassDef):
            head = f"{{py:class}} {name}{_constructor(node)}"
            body += _members(node)
        elif any("property" in ast.unparse(decorator) for decorator in node.decorator_list):
            head = f"{{py:property}} {name}"
            head += f"\n:type: {_type(node.returns)}" if node.returns else ""
        else:
            head = f"{{py:{'method' if inner else 'function'}}} {name}({_arguments(node)})"
            head += f" -> {_type(node.returns)}" if node.returns else ""
        yield "\n\n".join([fence + head, *body, fence])


def _constructor(node: ast.ClassDef) -> str:
    for member in node.body:
        if isinstance(member, ast.FunctionDef) and member.name == "__init__":
            return f"({_arguments(member)})"
    fields = [ast.unparse(member) for member in node.body if isinstance(member, ast.AnnAssign)]
    return f"({', '.join(fields)})" if fields else ""


def _arguments(node: ast.FunctionDef) -> str:
    if node.args.args and node.args.args[0].arg in ("self", "cls"):
        node.args.args.pop(0)
    return ast.unparse(node.args)


def _type(annotation: ast.expr) -> str:
    quoted = isinstance(annotation, ast.Constant) and isinstance(annotation.value, str)
    return ast.literal_eval(annotation) if quoted else ast.unparse(annotation)
