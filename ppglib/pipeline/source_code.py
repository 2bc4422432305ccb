"""Which files of ppglib some code uses, and hashes of code that ignore comments and layout."""

import ast
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
# Type annotations change no result, and the other fields differ between versions of Python.
_IGNORED = {"returns", "annotation", "type_comment", "type_params", "kind", "ctx"}


def digest(content: str | bytes) -> str:
    """A short hash."""
    data = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:12]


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


class Modules:
    """The modules of a package as they are on disk now. Each is read once, and none is run."""

    def __init__(self, package: Path = PACKAGE) -> None:
        self.files: dict[str, Path] = {}
        for path in package.rglob("*.py"):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
            self.files[name.removesuffix(".__init__")] = path
        self._read: dict[str, tuple[str, set[str]]] = {}

    def used_by(self, source: str) -> dict[str, str]:
        """The hash of each module that `source` imports, directly or through other modules."""
        found: dict[str, str] = {}
        waiting = set(self._imports(ast.parse(source), ""))
        while waiting:
            name = waiting.pop()
            if name not in self._read:
                path = self.files[name]
                tree = ast.parse(path.read_bytes(), path)
                package = name if path.stem == "__init__" else name.rpartition(".")[0]
                self._read[name] = digest(_canonical(tree)), set(self._imports(tree, package))
            found[name], imported = self._read[name]
            waiting |= imported - found.keys()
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
