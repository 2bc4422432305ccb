"""The comparison as one HTML file, with no script and nothing to fetch."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib import resources

from ppglib.pipeline.compare import tolerance
from ppglib.pipeline.compare.study import Comparison, Number
from ppglib.pipeline.compare.tables import Cells, Column, Row, Table
from ppglib.pipeline.compare.tolerance import Change

WHOLE_TABLE_ROWS = 25  # a longer table shows only its changed rows
MOST_ROWS = 200
_CLASSES = {Change.NONE: "", Change.ROUNDING: ' class="rounding"', Change.REAL: ' class="real"'}


def render(comparisons: Sequence[Comparison], commit: str, conclusion: str) -> str:
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>What moved</title>\n<style>{style}</style>",
        f"<h1>What moved since {escape(commit)}</h1>\n<p><b>{escape(conclusion)}</b></p>",
        '<p>Cells mark <span class="real">a real change</span> and '
        f'<span class="rounding">rounding</span>. {escape(tolerance.STATED)}</p>',
        *(part for comparison in comparisons for part in _study(comparison)),
    ]
    return "\n".join(parts) + "\n</html>\n"


def _study(comparison: Comparison) -> Iterator[str]:
    simulated = ": simulated people, so no number is a result" * (comparison.study == "demo")
    yield f"<h2>The {comparison.study} study{simulated}</h2>"
    for note in (*comparison.doubts, *comparison.notes):
        yield f'<p class="note">{escape(note)}</p>'
    if comparison.verdicts:
        yield "<h3>Changed verdicts</h3>"
        rows = (
            _cell(v.claim) + _cell(v.old or "absent") + _cell(v.new or "absent", Change.REAL)
            for v in comparison.verdicts
        )
        yield _table(["claim", "old", "new"], rows, "prose")
    yield "<h3>Headline numbers</h3>"
    moved = [number for number in comparison.numbers if number.change is Change.REAL]
    yield _numbers(sorted(moved, key=lambda n: n.inherited)) if moved else "<p>None moved.</p>"
    if others := [number for number in comparison.numbers if number.change is not Change.REAL]:
        yield f"<details><summary>{len(others)} that stayed</summary>{_numbers(others)}</details>"
    for path in sorted(comparison.changed_tables | comparison.changed_figures):
        yield f"<h3>{escape(path)}</h3>"
        if path in comparison.changed_tables:
            yield from _tables(comparison.changed_tables[path])
        else:
            yield _side_by_side(*(_image(png, path) for png in comparison.changed_figures[path]))


def _numbers(numbers: Sequence[Number]) -> str:
    own = any(number.own_old for number in numbers)
    rows = (
        "".join(map(_cell, [n.stage, n.name, n.old, *[n.own_old or n.old] * own]))
        + _cell(n.new, n.change)
        for n in numbers
    )
    return _table(["stage", "number", "old", *["old, on this machine"] * own, "new"], rows)


def _tables(table: Table) -> Iterator[str]:
    rows = table.rows
    if len(rows) > WHOLE_TABLE_ROWS:
        rows = [row for row in rows if row.change is Change.REAL]
        cut = f" The first {MOST_ROWS} are shown." * (len(rows) > MOST_ROWS)
        yield f"<p>{len(rows)} of {len(table.rows)} rows changed.{cut}</p>"
        rows = rows[:MOST_ROWS]
    old = _side(table.old_columns, [(row, row.old) for row in rows])
    yield _side_by_side(old, _side(table.new_columns, [(row, row.new) for row in rows]))


def _side(columns: Sequence[Column], rows: Sequence[tuple[Row, Cells]]) -> str:
    lines = (
        "".join(_cell(cells.get(c, ""), row.changes.get(c, Change.NONE)) for c in columns)
        for row, cells in rows
    )
    return _table([heading for heading, _ in columns], lines) if columns else ""


def _image(png: bytes | None, path: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png or b'').decode()}"
    return f'<img alt="{escape(path)}" src="{source}">' if png else ""


def _side_by_side(old: str, new: str) -> str:
    sides = (
        f"<figure><figcaption>{name}</figcaption>{side or '<p>absent</p>'}</figure>"
        for name, side in (("old", old), ("new", new))
    )
    return f'<div class="pair">{"".join(sides)}</div>'


def _table(headings: Sequence[str], rows: Iterable[str], kind: str = "numbers") -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    return f'<table class="{kind}"><tr>{head}</tr>\n{body}</table>'


def _cell(text: str, change: Change = Change.NONE) -> str:
    return f"<td{_CLASSES[change]}>{escape(text) or '&nbsp;'}</td>"
