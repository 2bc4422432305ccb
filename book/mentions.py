"""Links from the first mention of a term or a paper, on each page, to its entry."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from docutils import nodes


@dataclass(frozen=True)
class Entry:
    pattern: str  # how prose names it, as a regular expression with no group that captures
    address: str
    hint: str


def link(tree: nodes.document, entries: Sequence[Entry]) -> None:
    """Only running prose is linked: no heading, table, code or text that is a link already."""
    if not entries:
        return
    names = "|".join(f"({entry.pattern})" for entry in entries)
    mention = re.compile(rf"(?<![\w/-])(?:{names})(?![\w/-])")
    linked: set[str] = set()
    for text in list(filter(_is_prose, tree.findall(nodes.Text))):
        parts: list[nodes.Node] = []
        done = 0
        for found in mention.finditer(text):
            entry = entries[(found.lastindex or 0) - 1]
            if entry.address not in linked:
                linked.add(entry.address)
                looks = {"refuri": entry.address, "reftitle": entry.hint, "classes": ["mention"]}
                parts += [nodes.Text(text[done : found.start()])]
                parts += [nodes.reference("", found[0], **looks)]
                done = found.end()
        if parts:
            # By identity: a text is a string, and `replace` would take the first equal one.
            at = next(i for i, child in enumerate(text.parent.children) if child is text)
            text.parent[at : at + 1] = [*parts, nodes.Text(text[done:])]


def _is_prose(text: nodes.Text) -> bool:
    parent = text.parent
    while isinstance(parent, nodes.strong | nodes.emphasis):
        parent = parent.parent
    if not isinstance(parent, nodes.paragraph) or isinstance(parent.parent, nodes.entry):
        return False
    return not any("<a " in raw.astext() for raw in parent.findall(nodes.raw))
