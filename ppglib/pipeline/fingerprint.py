"""A fingerprint of the code that leads to a result, and of nothing else.

From a starting point it follows names back through a notebook's statements and into `ppglib`'s
definitions, and hashes each one's syntax tree. So comments, docstrings, type annotations, error
messages, cell boundaries and whatever the result does not use, such as plots, leave it unchanged.

It does not see a function that changes its argument in place, nor other packages' versions.
"""

import ast
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
ORDER = "the order of the notebook's steps"
# These check, report, or read and write files. They cannot change a result.
_NEUTRAL = re.compile(
    r"ppglib\.(errors|files|progress|pipeline\.(?!notebook\.inputs)"
    r"|datasets\.(fetch|study_record)|annotations\.(read_corrections|check_folder))"
)
_IGNORED = {"returns", "annotation", "type_comment", "type_params", "kind", "ctx"}
_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_parse = cache(ast.parse)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@cache
def hash_of(statement: ast.stmt) -> str:
    return digest(_canonical(statement))


@dataclass
class Fingerprint:
    """Add starting points with `follow_*`. `notebook` holds the statements run so far."""

    notebook: Sequence[ast.stmt] = ()
    code: dict[str, str] = field(default_factory=dict)  # each statement's hash, and what it defines
    parameters: set[str] = field(default_factory=set)  # read from `p`; "" if it is used whole
    stages: set[str] = field(default_factory=set)  # whose data files are named
    _seen: set[tuple[str, int]] = field(default_factory=set)
    _links: set[tuple[str, str]] = field(default_factory=set)

    def follow_object(self, item: Any) -> bool:
        """Follow a function or class. False if neither the notebook nor a package defines it."""
        module, name = item.__module__, item.__qualname__
        if module != "__main__":
            self._imported(f"{module}.{name}")
            return "<" not in name
        return bool(self._name("", (name,), len(self.notebook), {}))

    def follow_writes(self) -> None:
        """Follow every statement that hands data to later stages."""
        for at, statement in enumerate(self.notebook):
            chains = {chain[:2] for chain, _ in _reads([statement], set())}
            if chains & {("stage", "keep"), ("stage", "output")}:
                self._statement("", at)

    def hashes(self) -> dict[str, str]:
        order = {digest(repr(sorted(self._links))): ORDER} if self._links else {}
        return dict(sorted((self.code | order).items(), key=lambda entry: entry[::-1]))

    def _body(self, module: str) -> Sequence[ast.stmt]:
        return statements_of(module) if module else self.notebook

    def _statement(self, module: str, at: int) -> None:
        if (module, at) in self._seen:
            return
        self._seen.add((module, at))
        body = self._body(module)
        statement = body[at]
        own = hash_of(statement)
        place = module.rpartition(".")[2] or "notebook"
        self.code[own] = f"{place}.{min(_changes(statement) - {'stage'}, default='output')}"
        for node in ast.walk(statement):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                self.stages.update(re.findall(r"^(cohorts|\d\d[a-z]?_\w+)/", node.value))
        inner = {k: v for node in ast.walk(statement) for k, v in _imports(node).items()}
        for chain, deferred in _reads([statement], set()):
            # A function looks its names up when it is called, which may be after any later cell.
            for before in {at, len(body)} if deferred else {at}:
                for source in self._name(module, chain, before, inner):
                    if not module and not deferred:
                        self._links.add((own, hash_of(body[source])))

    def _name(
        self, module: str, chain: tuple[str, ...], before: int, inner: dict[str, str]
    ) -> list[int]:
        """Follow the statements that give a name its value, and say which they are."""
        name, body = chain[0], self._body(module)
        if not module and (name == "p" or chain[:2] == ("stage", "params")):
            self.parameters.add("".join(chain[1 if name == "p" else 2 :][:1]))
        if not module and name in ("p", "stage"):
            return []
        paths = [inner.get(name), *(_imports(statement).get(name) for statement in body[:before])]
        imported = next(filter(None, paths), None)
        if imported:
            self._imported(".".join([imported, *chain[1:]]))
        found = []
        for at in reversed(range(before)):
            if name in _changes(body[at], by_calls=not imported):
                found.append(at)
                self._statement(module, at)
                if name in _binds(body[at]):
                    break
        return found

    def _imported(self, path: str) -> None:
        if not path.startswith("ppglib.") or _NEUTRAL.match(path):
            return
        parts = path.split(".")
        for split in range(len(parts), 1, -1):
            module = ".".join(parts[:split])
            if body := statements_of(module):
                whole = [(name,) for statement in body for name in _binds(statement)]
                for chain in [tuple(parts[split:])] if parts[split:] else whole:
                    self._name(module, chain, len(body), {})
                return


@cache
def statements_of(module: str) -> list[ast.stmt]:
    """A module of ppglib, as it was when first asked for; nothing if there is no such file."""
    path = PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
    # By its listed name: a file system that ignores case would take the class TAU for tau.py.
    exists = path.is_file() and path.name in (entry.name for entry in path.parent.iterdir())
    return ast.parse(path.read_text(encoding="utf-8")).body if exists else []


def statements_in(cells: Iterable[str]) -> list[ast.stmt]:
    """The statements of executed cells, from the last one that made a `Stage`."""
    found: list[ast.stmt] = []
    for cell in cells:
        try:
            body = _parse(cell).body
        except SyntaxError:  # then it never ran
            continue
        if any("stage" in _binds(statement) for statement in body):
            found = [statement for statement in found if _imports(statement)]
        found += body
    return found


def _canonical(node: Any) -> str:
    """The same text for the same code on every version of Python, which `ast.dump` is not."""
    if isinstance(node, list):
        return ",".join(filter(None, map(_canonical, node)))
    if not isinstance(node, ast.AST):
        return "" if node is None else ascii(node)
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    if isinstance(node, ast.Raise):
        return "raise"
    fields = {name: value for name, value in ast.iter_fields(node) if name not in _IGNORED}
    if isinstance(node, ast.JoinedStr):
        fields["values"] = [part for part in node.values if getattr(part, "value", None) != ""]
    parts = (f"{name}={text}" for name, value in fields.items() if (text := _canonical(value)))
    return f"{type(node).__name__}({';'.join(parts)})"


@cache
def _imports(node: ast.AST) -> dict[str, str]:
    if isinstance(node, ast.ImportFrom):
        return {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
    if isinstance(node, ast.Import):
        plain = {a.name.split(".")[0]: a.name.split(".")[0] for a in node.names if not a.asname}
        return plain | {a.asname: a.name for a in node.names if a.asname}
    return {}


def _in_scope(node: ast.AST) -> Iterator[ast.AST]:
    """The node and all below it, but for the insides of functions, classes and comprehensions."""
    yield node
    if not isinstance(node, (*_FUNCTIONS, *_COMPREHENSIONS, ast.ClassDef)):
        for child in ast.iter_child_nodes(node):
            yield from _in_scope(child)


def _assigned(node: ast.AST) -> set[str]:
    names = set()
    for part in _in_scope(node):
        if isinstance(part, ast.FunctionDef | ast.ClassDef):
            names.add(part.name)
        elif isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
            names.add(part.id)
    return names


@cache
def _binds(statement: ast.stmt) -> set[str]:
    """The names that a statement is sure to give a wholly new value."""
    sure = isinstance(statement, ast.Assign | ast.AnnAssign | ast.FunctionDef | ast.ClassDef)
    return _assigned(statement) if sure else set()


@cache
def _changes(statement: ast.stmt, by_calls: bool = True) -> set[str]:
    """The names that it may set or alter, as `rows[0] = 1` and `rows.append(1)` do."""
    names = _assigned(statement)
    for node in _in_scope(statement):
        target: ast.AST | None = None
        if isinstance(node, ast.Subscript | ast.Attribute) and not isinstance(node.ctx, ast.Load):
            target = node
        elif by_calls and isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            method = node.value.func
            drawing = getattr(method, "attr", "plot") in ("plot", "hist", "head")
            target = None if drawing else method
        while isinstance(target, ast.Subscript | ast.Attribute):
            target = target.value
        if isinstance(target, ast.Name):
            names.add(target.id)
    return names


def _reads(
    nodes: Iterable[ast.AST], local: set[str], deferred: bool = False
) -> Iterator[tuple[tuple[str, ...], bool]]:
    """Each outer name that is read, with its attributes, and whether that waits for a call."""
    local = set(local)
    for node in nodes:
        chain: list[str] = []
        base = node
        while isinstance(base, ast.Attribute):
            chain, base = [base.attr, *chain], base.value
        children = [
            child
            for name, value in ast.iter_fields(node)
            for child in (value if isinstance(value, list) else [value])
            if isinstance(child, ast.AST) and name not in _IGNORED
        ]
        if isinstance(base, ast.Name):
            if base.id not in local and isinstance(base.ctx, ast.Load):
                yield (base.id, *chain), deferred
        elif isinstance(node, _FUNCTIONS):
            body: list[Any] = node.body if isinstance(node.body, list) else [node.body]
            own = {a.arg for a in ast.walk(node.args) if isinstance(a, ast.arg)}
            yield from _reads([child for child in children if child not in body], local, deferred)
            yield from _reads(body, local.union(own, *map(_assigned, body)), True)
        elif isinstance(node, _COMPREHENSIONS):
            own = set().union(*(_assigned(loop.target) for loop in node.generators))
            yield from _reads([node.generators[0].iter], local, deferred)
            yield from _reads(children, local | own, deferred)
        elif isinstance(node, ast.For):
            yield from _reads([node.iter], local, deferred)
            yield from _reads(node.body + node.orelse, local | _assigned(node.target), deferred)
        elif isinstance(node, ast.If):
            for branch in (node.body, node.orelse):
                yield from _reads([node.test, *branch], local, deferred)
        elif not isinstance(node, ast.Raise):
            if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
                children.append(ast.Name(node.target.id, ast.Load()))
            yield from _reads(children, local, deferred)
        if isinstance(node, ast.Assign):
            local |= _assigned(node)
