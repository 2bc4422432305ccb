"""Markdown and executed notebooks as HTML that needs no script and no network."""

import base64
import re
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from pygments.util import ClassNotFound

CODE_CSS: str = HtmlFormatter(style="default").get_style_defs("pre code")
_INJECTED = "injected-parameters"  # this cell only repeats what each notebook prints next
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def _coloured(source: str, language: str, _: str = "") -> str:
    try:
        return highlight(source, get_lexer_by_name(language), HtmlFormatter(nowrap=True))
    except ClassNotFound:
        return escape(source)


def _mathml(latex: str, options: Mapping[str, Any]) -> str:
    try:
        return convert(latex, display="block" if options["display_mode"] else "inline")
    except Exception:  # its errors share no base class, and a typo should not cost the report
        return f"<code>{escape(latex)}</code>"


_MARKDOWN = (
    MarkdownIt("commonmark", {"highlight": _coloured})
    .enable(["table", "strikethrough"])
    .use(dollarmath_plugin, allow_space=False, double_inline=True, renderer=_mathml)
)


def markdown(text: str) -> str:
    """GitHub's Markdown, with $maths$ as MathML, which browsers draw by themselves."""
    return _scrolling(_MARKDOWN.render(text))


def notebook(content: Any, picture: Callable[[bytes], str], fold_code: bool = False) -> str:
    """An executed notebook. `picture` is given each PNG, and returns the address to link to."""
    parts, folded = [], []
    for cell in content.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown(cell.source))
        elif cell.cell_type == "code" and _INJECTED not in cell.metadata.get("tags", []):
            folded.append(f"<pre><code>{_coloured(cell.source, 'python')}</code></pre>")
            if fold_code and not cell.outputs:
                continue  # silent cells share a fold with the one that shows their result
            parts.append(_fold(folded, fold_code))
            parts += [f'<div class="output">{_output(o, picture)}</div>' for o in cell.outputs]
            folded = []
    return "\n".join([*parts, _fold(folded, fold_code)] if folded else parts)


def _fold(blocks: list[str], closed: bool) -> str:
    return f"<details{'' if closed else ' open'}><summary>code</summary>{''.join(blocks)}</details>"


def _output(output: Any, picture: Callable[[bytes], str]) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        address = escape(picture(base64.b64decode(data["image/png"])))
        alt = escape(output.get("metadata", {}).get("image/png", {}).get("alt", "figure"))
        return f'<a href="{address}"><img src="{address}" alt="{alt}"></a>'
    if "text/markdown" in data:
        return markdown(data["text/markdown"])
    if "text/html" in data and "<script" not in data["text/html"]:
        return _scrolling(data["text/html"])
    text = data.get("text/plain") or output.get("text") or "\n".join(output.get("traceback", []))
    return f"<pre>{escape(_TERMINAL_COLOUR.sub('', text))}</pre>"


def _scrolling(html: str) -> str:
    """Let a wide table scroll by itself, so that a phone need not scroll the page sideways."""
    return html.replace("<table", '<div class="wide"><table').replace("</table>", "</table></div>")
