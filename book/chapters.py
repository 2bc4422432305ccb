"""An executed notebook, rearranged for MyST-NB: code folded, prose lifted out, figures numbered."""

import base64
import io
import re
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode, v4
from PIL import Image

KEY_IDEA = "key-idea"
_INJECTED = "injected-parameters"  # this cell only repeats what each notebook prints next
_FOLDED = "hide-input"
_MARKDOWN = MarkdownIt().enable("table").use(dollarmath_plugin, allow_space=False)
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def chapter(notebook: NotebookNode, name: str, book: Path) -> NotebookNode:
    """Its figures are written into the folder of the `book`."""
    # The zero stays, so that our figure 04.6 is not taken for a thesis's figure 4.6.
    pages = _Chapter(name.split("_")[0], book)
    for one in notebook.cells:
        if one.cell_type == "markdown":
            pages.prose(one.source)
        elif one.cell_type == "code" and _INJECTED not in one.metadata.get("tags", []):
            pages.code(one)
    cells = [cell("markdown", str(p)) if isinstance(p, _Figure) else p for p in pages.parts]
    # The notebook's own metadata stays behind: a widget's state would load scripts from a host.
    result = v4.new_notebook(metadata={"language_info": {"name": "python"}})
    result.update(cells=cells, nbformat_minor=4)  # the last version whose cells need no id
    return result


def split_caption(text: str) -> tuple[str, str]:
    """A first paragraph that is wholly in italics, without them, and the rest of the text."""
    tokens = _MARKDOWN.parse(text)
    if not tokens or tokens[0].type != "paragraph_open" or not tokens[0].map:
        return "", text
    outermost = [
        t.type for t in tokens[1].children or [] if t.level == 0 and (t.nesting or t.content)
    ]
    if outermost != ["em_open", "em_close"]:
        return "", text
    return tokens[1].content[1:-1], "\n".join(text.split("\n")[tokens[0].map[1] :])


@dataclass
class _Figure:
    number: str
    image: str
    caption: str = ""

    def __str__(self) -> str:
        key = f"figure-{self.number.replace('.', '-')}"
        label = f"[**Figure {self.number}**](#{key})"
        # Between empty lines the caption is still Markdown, with its links and maths.
        caption = f"<figcaption>\n\n{label} {self.caption}\n\n</figcaption>"
        return f'<figure id="{key}">{self.image}\n{caption}</figure>'


class _Chapter:
    def __init__(self, number: str, book: Path) -> None:
        self.number, self.book = number, book
        self.parts: list[Any] = []
        self.figures = 0
        self.uncaptioned: _Figure | None = None

    def prose(self, text: str) -> None:
        if self.uncaptioned:
            self.uncaptioned.caption, text = split_caption(text)
            self.uncaptioned = None
        if text.strip():
            self.parts.append(cell("markdown", text))

    def code(self, executed: NotebookNode) -> None:
        tag = KEY_IDEA if KEY_IDEA in executed.metadata.get("tags", []) else _FOLDED
        last = self._last_code()
        if last and not last.outputs and last.metadata.tags == [tag] == [_FOLDED]:
            last.source += f"\n\n{executed.source}"  # silent cells share the next one's fold
        elif executed.source.strip():
            self.parts.append(cell("code", executed.source, tag))
        for output in executed.outputs:
            data = output.get("data", {})
            if "image/png" in data:
                alt = output.get("metadata", {}).get("image/png", {}).get("alt", "figure")
                self._figure(base64.b64decode(data["image/png"]), alt)
            elif "text/markdown" in data:
                self.prose(data["text/markdown"])  # in an output, a heading would start no section
            else:
                self._output(output)

    def _figure(self, png: bytes, alt: str) -> None:
        width, height = Image.open(io.BytesIO(png)).size
        self.figures += 1
        address = f"pictures/{self.number}-{self.figures}.png"
        (self.book / "pictures").mkdir(parents=True, exist_ok=True)
        (self.book / address).write_bytes(png)
        image = f'<img src="{address}" alt="{escape(alt)}" width="{width}" height="{height}">'
        self.uncaptioned = _Figure(
            f"{self.number}.{self.figures}", f'<a class="picture" href="{address}">{image}</a>'
        )
        self.parts.append(self.uncaptioned)

    def _output(self, output: NotebookNode) -> None:
        data = output.get("data", {})
        if "text/html" in data and "<script" not in data["text/html"]:
            shown = v4.new_output("display_data", {"text/html": data["text/html"]})
        else:
            text = (
                data.get("text/plain")
                or output.get("text")
                or "\n".join(output.get("traceback", []))
            )
            shown = v4.new_output("stream", text=_TERMINAL_COLOUR.sub("", text).rstrip("\n") + "\n")
        if not self._last_code():
            self.parts.append(cell("code", "...", "remove-input"))  # MyST-NB skips an empty cell
        self.parts[-1].outputs.append(shown)

    def _last_code(self) -> NotebookNode | None:
        last = self.parts[-1] if self.parts else None
        return last if isinstance(last, NotebookNode) and last.cell_type == "code" else None


def cell(kind: str, source: str, *tags: str) -> NotebookNode:
    made = NotebookNode(cell_type=kind, source=source, metadata=NotebookNode(tags=list(tags)))
    if kind == "code":
        made.update(outputs=[], execution_count=None)
    return made
