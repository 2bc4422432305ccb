"""The last stage: a study's executed notebooks and the docs, as a book to read offline.

Sphinx and MyST-NB build it in a temporary folder, from sources that `book` prepares.
"""

import io
import json
import shutil
import sys
import tempfile
import uuid
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace, patch_docutils

from ppglib.errors import PPGError
from ppglib.pipeline import markup, params
from ppglib.pipeline.book import bibliography, chapters, glossary, mentions, passages, reference
from ppglib.pipeline.book.links import FRONT, Links, page_name
from ppglib.reporting.replacing import uninterrupted

SIMULATED = '<p class="simulated">Simulated data: no number on this page is a result.</p>'
TITLES = {"paper": "Wrist PPG, rebuilt", "demo": "Wrist PPG: demo on simulated data"}
_BOOK = Path(__file__).with_name("book")


def build(root: Path, study: str) -> list[str]:
    """Write report/<study>/html afresh, and return a line for each link that leads nowhere."""
    names = sorted(params.NOTEBOOKS, key=lambda name: name != FRONT)
    notebooks = [root / "report" / study / f"{name}.ipynb" for name in names]
    if missing := [path for path in notebooks if not path.exists()]:
        command = "make" if study == "demo" else "make paper"
        raise PPGError(f"{missing[0].relative_to(root)} is missing. Run `{command}` to make it.")
    documents = [root / "README.md", *sorted(root.glob("docs/*.md")), root / "data/README.md"]
    book = _Book(Links(root, study, [*notebooks, *filter(Path.exists, documents)]))
    files = book.render()
    _replace(book.links.folder, files)
    return book.links.dead({name: files[f"{name}.html"].decode() for name in book.links.sources})


class _Book:
    def __init__(self, links: Links) -> None:
        self.links, self.root = links, links.root
        self.entries: list[mentions.Entry] = []
        self.passages: dict[str, passages.Passages] = {}
        self.glossary = page_name(self.root, self.root / glossary.SOURCE)

    def render(self) -> dict[str, bytes]:
        """Every file of the book, by its path inside it."""
        with tempfile.TemporaryDirectory() as temporary:
            scratch = Path(temporary).resolve()
            (scratch / "sources").mkdir()
            for name, text in self._sources().items():
                (scratch / "sources" / name).write_text(text, encoding="utf-8")
            self._run_sphinx(scratch)
            files = {
                # Git would change other line ends, and DVC's hash with them.
                path.relative_to(scratch / "html").as_posix(): _with_lf(path)
                for path in (scratch / "html").rglob("*")
                if path.is_file() and path.suffix not in ("", ".map", ".inv")
            }
        return files | self.links.copies | {"passages.js": passages.script(self.passages).encode()}

    def _sources(self) -> dict[str, str]:
        texts: dict[str, str] = {}
        notebooks: dict[str, Any] = {}
        for name, path in self.links.sources.items():
            if path.suffix == ".ipynb":
                picture = partial(self.links.picture, path.stem)
                notebooks[name] = chapters.chapter(nbformat.read(path, 4), path.stem, picture)
                prose = (c.source for c in notebooks[name].cells if c.cell_type == "markdown")
                if not any(map(_has_heading, prose)):
                    notebooks[name].cells.insert(0, chapters.cell("markdown", f"# {path.stem}"))
            else:
                text = path.read_text(encoding="utf-8")
                texts[name] = text if _has_heading(text) else f"# {path.stem}\n\n{text}"
        manual, back = [name for name in texts if name != self.glossary], {}
        if self.glossary in texts:
            self.entries += glossary.entries(texts[self.glossary], f"{self.glossary}.html")
            back[self.glossary] = glossary.page(texts[self.glossary])
        if (self.root / "CITATION.cff").exists():
            references = bibliography.read(self.root / "CITATION.cff")
            self.entries += bibliography.entries(references)
            back[bibliography.PAGE] = bibliography.page(references)
        api = reference.pages()
        contents = {
            "Report": ["self", *list(notebooks)[1:]],
            "Look up": list(back),
            "Documentation": manual,
            "API reference": list(api),
        }
        notebooks["index"].cells.append(chapters.cell("markdown", _toctrees(contents)))
        sources = {f"{name}.md": text for name, text in (texts | back | api).items()}
        return sources | {f"{name}.ipynb": json.dumps(made) for name, made in notebooks.items()}

    def _run_sphinx(self, scratch: Path) -> None:
        folders = (scratch / "sources", _BOOK, scratch / "html", scratch / "trees")
        settings, warnings = {"html_title": TITLES[self.links.study]}, io.StringIO()
        try:
            with patch_docutils(_BOOK), docutils_namespace():
                app = Sphinx(*folders, "html", settings, status=None, warning=warnings)
                app.connect("doctree-read", self._on_read, priority=100)  # before it seeks images
                app.connect("doctree-resolved", self._on_resolved)
                app.connect("html-page-context", self._on_page)
                app.build()
        finally:
            sys.stderr.write(warnings.getvalue().replace(str(scratch / "sources"), "book"))

    def _on_read(self, app: Sphinx, tree: nodes.document) -> None:
        page = app.env.docname
        self.links.resolve(page, tree)
        if page in self.links.sources and page != self.glossary:
            mentions.link(tree, self.entries)

    def _on_resolved(self, app: Sphinx, tree: nodes.document, page: str) -> None:
        self.passages[page] = passages.collect(tree)

    def _on_page(self, app: Sphinx, page: str, _: str, context: dict[str, Any], tree: Any) -> None:
        source = self.links.sources.get(page)
        if self.links.study == "demo" and source and source.suffix == ".ipynb":
            context["body"] = SIMULATED + context["body"]


def _has_heading(text: str) -> bool:
    """Sphinx leaves a page without one out of the contents."""
    return any(token.type == "heading_open" for token in markup.MARKDOWN.parse(text))


def _toctrees(contents: Mapping[str, list[str]]) -> str:
    return "\n".join(
        "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"])
        for caption, pages in contents.items()
        if pages
    )


def _with_lf(path: Path) -> bytes:
    content = path.read_bytes()
    return content if path.suffix == ".png" else content.replace(b"\r\n", b"\n")


def _replace(folder: Path, files: Mapping[str, bytes]) -> None:
    """Afterwards the folder holds just these files, or else is as it was."""
    tag = uuid.uuid4().hex[:8]
    new, old = (folder.with_name(f".partial-{tag}-{age}") for age in ("new", "old"))
    try:
        for name, content in files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_bytes(content)
        with uninterrupted():
            if folder.exists():
                folder.rename(old)
            try:
                new.rename(folder)
            except OSError:
                if old.exists():
                    old.rename(folder)
                raise
            shutil.rmtree(old, ignore_errors=True)
    finally:
        shutil.rmtree(new, ignore_errors=True)
