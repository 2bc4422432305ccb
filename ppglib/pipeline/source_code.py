"""Which files of ppglib some code uses, and hashes of code that ignore comments and layout."""

import ast
import hashlib
import re
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from ppglib.errors import PPGError

PACKAGE = Path(__file__).resolve().parents[1]
# Type annotations change no result, and the other fields differ between versions of Python.
_IGNORED = {"returns", "annotation", "type_comment", "type_params", "kind", "ctx"}


def digest(content: str | bytes) -> str:
    """A short hash."""
    data = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:12]


@cache
def code_hash(source: str | bytes) -> str:
    """The same for code that differs only in comments, docstrings, annotations and layout."""
    return digest(_canonical(ast.parse(source)))


def _canonical(node: Any) -> str:
    """The same text for the same code on every version of Python, which `ast.dump` is not."""
    if isinstance(node, list):
        return ",".join(filter(None, map(_canonical, node)))
    if not isinstance(node, ast.AST):
        return "" if node is None else ascii(node)
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    fields = {name: value for name, value in ast.iter_fields(node) if name not in _IGNORED}
    if isinstance(node, ast.JoinedStr):
        fields["values"] = [part for part in node.values if getattr(part, "value", None) != ""]
    parts = (f"{name}={text}" for name, value in fields.items() if (text := _canonical(value)))
    return f"{type(node).__name__}({';'.join(parts)})"


def _parse_cell(cell: str) -> ast.Module:
    """A cell without its magics. One that is no Python fails when it is run, and says where."""
    try:
        return ast.parse(re.sub(r"(?m)^([ \t]*)[%!][^ =].*", r"\1pass", cell))
    except SyntaxError:
        return ast.Module([], [])


class Modules:
    """The modules of ppglib, and those in the user's `own` folder. None is run to read it."""

    def __init__(self, own: Path | None = None) -> None:
        self.files = {path.stem: path for path in own.glob("*.py")} if own else {}
        for path in PACKAGE.rglob("*.py"):
            name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            self.files[name.removesuffix(".__init__")] = path
        self._read: dict[str, tuple[str, set[str]]] = {}

    def used_by(self, cells: Iterable[str], skip: Collection[str] = ()) -> dict[str, str]:
        """The hash of each module that these cells import, directly or through other modules."""
        found: dict[str, str] = {}
        waiting = {name for cell in cells for name in self._imports(_parse_cell(cell), "")}
        while waiting := waiting.difference(found, skip):
            name = waiting.pop()
            if name not in self._read:
                path = self.files[name]
                try:
                    tree = ast.parse(path.read_bytes())
                except SyntaxError as error:
                    raise PPGError(f"{path}, line {error.lineno}: {error.msg}.") from None
                package = name if path.stem == "__init__" else name.rpartition(".")[0]
                self._read[name] = digest(_canonical(tree)), set(self._imports(tree, package))
            found[name], imported = self._read[name]
            waiting |= imported
        return dict(sorted(found.items()))

    def _imports(self, tree: ast.AST, package: str) -> Iterator[str]:
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names if alias.name in self.files)
            elif isinstance(node, ast.ImportFrom):
                base = package.rsplit(".", node.level - 1)[0] if node.level else ""
                parent = ".".join(filter(None, [base, node.module]))
                for alias in node.names:  # a module of `parent`, or else a name that it defines
                    names = (f"{parent}.{alias.name}", parent)
                    yield from [name for name in names if name in self.files][:1]
