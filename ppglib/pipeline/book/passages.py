"""Each page's text, for search.js to quote from. A page under file:// may not read another."""

import json
from collections.abc import Mapping

from docutils import nodes
from sphinx import addnodes

from ppglib.pipeline import markup

Passages = list[tuple[str, str]]  # the id of a section, and a piece of its text


def collect(tree: nodes.document) -> Passages:
    """Prose first, so that code is quoted only where no prose has the words."""
    prose, rest = [], []
    for node in tree.findall(nodes.TextElement):
        if isinstance(node, nodes.term) and node["ids"]:
            prose.append((node["ids"][0], f"{node.astext()}: {node.parent[-1].astext()}"))
        elif isinstance(node, nodes.paragraph):
            row = node.parent.parent if isinstance(node.parent, nodes.entry) else None
            if row is None:
                prose.append((_place(node), markup.plain(node.astext())))
            elif row.next_node(nodes.paragraph) is node:
                prose.append((_place(node), markup.plain(" | ".join(c.astext() for c in row))))
        elif isinstance(node, nodes.literal_block):
            rest.append((_place(node), " ".join(node.astext().split())))
        elif isinstance(node, nodes.raw) and not isinstance(node.parent, nodes.TextElement):
            rest.append((_place(node), markup.plain(node.astext())))
    return [(key, text) for key, text in prose + rest if text]


def script(pages: Mapping[str, Passages]) -> str:
    """A line to a passage, so that git stores a new build as a small change."""
    blocks = (
        f'"{page}.html": [\n'
        + "".join(f"{json.dumps(passage)},\n" for passage in pages[page])
        + "]"
        for page in sorted(pages)
    )
    return "const PASSAGES = {\n" + ",\n".join(blocks) + "\n};\n"


def _place(node: nodes.Element) -> str:
    while node.parent is not None:
        if isinstance(node, addnodes.desc) and node.children:
            head = node.children[0]
            if isinstance(head, nodes.Element) and head["ids"]:
                return str(head["ids"][0])
        if isinstance(node, nodes.section):
            return str(node["ids"][0])
        node = node.parent
    return ""
