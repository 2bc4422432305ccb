"""What `make compare` prints, and its exit code."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.pipeline import params
from ppglib.pipeline.compare import baseline, page, study, tolerance
from ppglib.pipeline.compare.tolerance import Change

PAGE = "report/compare.html"
SAME, CHANGED, TROUBLE = 0, 1, 2  # as diff has them


def run(root: Path, only: str | None = None) -> int:
    """Compare one study, or else each that has been run here."""
    try:
        (root / PAGE).unlink(missing_ok=True)  # an old page must not pass for this one
        return _run(root, [only] if only else params.STUDIES)
    except (PPGError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return TROUBLE


def _run(root: Path, names: Sequence[str]) -> int:
    commit = baseline.last_commit(root)
    found = {name: study.compare(root, name) for name in names}
    comparisons = [comparison for comparison in found.values() if comparison]
    if not comparisons:
        commands = " or ".join(map(study.command_for, names))
        raise PPGError(f"There is no run to compare yet. Run {commands} first.")
    changed = [c.study for c in comparisons if c.change is Change.REAL]
    if changed:
        conclusion = f"Real changes in: {', '.join(changed)}."
    else:
        partly = any(comparison.doubts for comparison in comparisons)
        which = ", ".join(comparison.study for comparison in comparisons)
        conclusion = f"No real change in: {which}{', as far as it was rebuilt' * partly}."
    with atomic_path(root / PAGE) as temporary:
        temporary.write_text(page.render(comparisons, commit, conclusion), encoding="utf-8")

    lines = [f"Against commit {commit}", tolerance.STATED]
    for name, comparison in found.items():
        lines += ["", *(_lines(comparison) if comparison else [f"{name}: not run here."])]
    lines += ["", f"{conclusion} See {PAGE}"]
    encoding = sys.stdout.encoding or "utf-8"  # a Windows pipe has no Greek letters
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))
    return CHANGED if changed else SAME


def _lines(comparison: study.Comparison) -> Iterator[str]:
    files = comparison.files
    counts = [
        _count("headline numbers", (number.change for number in comparison.numbers)),
        _count("tables", (files[path] for path in files if path.endswith(".csv"))),
        _count("figures", (files[path] for path in files if path.endswith(".png"))),
    ]
    yield f"{comparison.study}: {', '.join(filter(None, counts))} changed."
    moved = [number for number in comparison.numbers if number.change is Change.REAL]
    listed = [number for number in moved if not number.inherited]
    width = max((len(f"{n.stage}/{n.name}") for n in listed), default=0)
    for n in listed:
        own = f" (on this machine it was {n.own_old})" if n.own_old else ""
        yield f"  {f'{n.stage}/{n.name}':{width}}  {n.old} -> {n.new}{own}"
    if inherited := len(moved) - len(listed):
        yield f"  {inherited} of the numbers came out so here before any change; see the page."
    for verdict in comparison.verdicts:
        yield f"  verdict: {verdict.old or 'absent'} -> {verdict.new or 'absent'}. {verdict.claim}"
    stages: dict[str, list[str]] = {}
    for path in (path for path in files if files[path] is Change.REAL):
        stage, _, name = path.rpartition("/")
        stages.setdefault(stage, []).append(name)
    for stage, names in stages.items():
        yield f"  {stage}{': ' * bool(stage)}{', '.join(names)}"
    yield from (f"  warning: {doubt}" for doubt in comparison.doubts)
    yield from (f"  note: {note}" for note in comparison.notes)


def _count(kind: str, changes: Iterable[Change]) -> str:
    count = Counter(changes)
    rounded = f" (and {count[Change.ROUNDING]} by rounding)" * bool(count[Change.ROUNDING])
    return f"{count[Change.REAL]} of {count.total()} {kind}{rounded}" if count else ""
