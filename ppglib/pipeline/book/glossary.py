"""docs/glossary.md, a plain list that GitHub can show, as a glossary of Sphinx's."""

import re

from ppglib.pipeline import markup
from ppglib.pipeline.book.mentions import Entry

SOURCE = "docs/glossary.md"
_ITEM = re.compile(r"^- (\*\*.+?\*\*): (.+(?:\n  .+)*)\n?", re.MULTILINE)  # - **A**, **B**: text
_RUN = re.compile(f"(?:{_ITEM.pattern})+", re.MULTILINE)


def page(text: str) -> str:
    def glossary(run: re.Match[str]) -> str:
        items = ["\n".join([*terms, f"  {meaning}"]) for terms, meaning in _items(run[0])]
        return "```{glossary}\n" + "\n\n".join(items) + "\n```\n"

    return _RUN.sub(glossary, text)


def entries(text: str, address: str) -> list[Entry]:
    """The abbreviations. A plain word such as "window" is too often meant otherwise."""
    return [
        Entry(
            re.escape(term), f"{address}#term-{_key(term)}", markup.plain(markup.markdown(meaning))
        )
        for terms, meaning in _items(text)
        for term in terms
        if re.fullmatch(r"[A-Za-z0-9/]+", term) and len(re.findall("[A-Z0-9]", term)) > 1
    ]


def _key(term: str) -> str:
    return term.replace("/", "-")


def _items(text: str) -> list[tuple[list[str], str]]:
    items = _ITEM.findall(text)
    return [(re.findall(r"\*\*(.+?)\*\*", head), " ".join(body.split())) for head, body in items]
