"""Pieces of HTML that need no script and no network: maths, Markdown and wide tables."""

import re
from html import escape, unescape

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin


def mathml(latex: str, block: bool = False) -> str:
    """A formula as MathML, which browsers draw by themselves."""
    try:
        return convert(latex, display="block" if block else "inline")
    except Exception:  # its errors share no base class, and a typo should not cost the report
        return f"<code>{escape(latex)}</code>"


MARKDOWN = (
    MarkdownIt("commonmark")
    .enable(["table", "strikethrough"])
    .use(
        dollarmath_plugin,
        allow_space=False,
        double_inline=True,
        renderer=lambda latex, options: mathml(latex, options["display_mode"]),
    )
)


def markdown(text: str) -> str:
    """GitHub's Markdown, with $maths$."""
    return scrolling(MARKDOWN.render(text))


def scrolling(html: str) -> str:
    """Let a wide table scroll by itself, so that a phone need not scroll the page sideways."""
    html = html.replace("<table", '<div class="table-wrapper"><table')
    return html.replace("</table>", "</table></div>")


def plain(html: str) -> str:
    """The words alone, on one line."""
    html = re.sub(r"<(style|script)\b.*?</\1>", "", html, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"</?[a-zA-Z][^<>]*>", "", html)).split())
