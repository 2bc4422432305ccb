"""Where each link and picture of the book must point, and which of them lead nowhere."""

import os
import re
from html import escape, unescape
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from docutils import nodes
from sphinx.util import logging

from ppglib.pipeline import layout, params

FRONT = "10_findings"
_TAG = re.compile(r'(<(a|img)\b[^>]*?\s(?:href|src)=)(["\'])(.*?)\3([^>]*>)')


class Links:
    """Sources link to each other as files do on GitHub. The book's pages lie in one `folder`.

    That is three folders below the bundle's, in results/ and when published in report/ alike.
    """

    def __init__(self, folder: Path, study: str) -> None:
        self.root, self.folder, self.study = folder.parents[2], folder, study
        run, names = layout.results(self.root, study), sorted(params.NOTEBOOKS, key=FRONT.__ne__)
        documents = [self.root / "README.md", *sorted(self.root.glob("docs/*.md"))]
        documents.append(self.root / "data/README.md")
        self.sources = {_chapter(name): run / f"{name}.ipynb" for name in names}
        for path in documents:
            parts = path.relative_to(self.root).with_suffix("").parts
            self.sources["-".join(parts).lower()] = path
        self._pages = {path: name for name, path in self.sources.items()}
        self._missing: list[str] = []
        self._anchored: list[tuple[str, Path, str]] = []  # the complaint, the page and the id

    def resolve(self, page: str, tree: nodes.document) -> None:
        """Point a page's links at their targets, and give its headings GitHub's ids."""

        def relink(tag: re.Match[str]) -> str:
            address = unescape(tag[4])
            if tag[2] == "img" and urlsplit(address).netloc:  # showing it would need the network
                return f'<a href="{escape(address)}">picture</a>'
            return f'{tag[1]}"{escape(self._address(page, address))}"{tag[5]}'

        for image in list(tree.findall(nodes.image)):  # Sphinx would store a copy of each
            html = f'<img src="{escape(image["uri"])}" alt="{escape(image.get("alt", ""))}">'
            image.replace_self(nodes.raw("", html, format="html"))
        for raw in tree.findall(nodes.raw):
            # A wide table scrolls by itself, so that a phone need not scroll the page sideways.
            html = _TAG.sub(relink, raw.astext()).replace("</table>", "</table></div>")
            raw[:] = [nodes.Text(html.replace("<table", '<div class="table-wrapper"><table'))]
        for link in tree.findall(nodes.reference):
            if "refuri" in link:
                link["refuri"] = self._address(page, link["refuri"])
        _anchor_headings(tree)

    def warn(self) -> None:
        """Name each link to a missing file, or to an id that its finished page lacks."""
        pages = {page: page.read_text(encoding="utf-8") for _, page, _ in self._anchored}
        lost = [line for line, page, key in self._anchored if f'id="{key}"' not in pages[page]]
        for line in dict.fromkeys(self._missing + lost):
            logging.getLogger(__name__).warning("%s, which does not exist.", line)

    def _address(self, page: str, address: str) -> str:
        parts, source = urlsplit(address), self.sources[page]
        if parts.scheme or parts.netloc or address.startswith("pictures/"):
            return address
        # A notebook's links may be written for its source, or for its executed copy.
        bases = [self.root / "notebooks"] * (source.suffix == ".ipynb") + [source.parent]
        paths = (os.path.normpath(base / (unquote(parts.path) or source.name)) for base in bases)
        target = next(filter(None, (self._target(Path(path)) for path in paths)), None)
        complaint = f"{source.relative_to(self.root).as_posix()} links to {unquote(address)}"
        if target is None:
            self._missing.append(complaint)
            return address
        key = unquote(parts.fragment)
        if target.parent == self.folder:
            relative, key = target.name, key.lower()  # Jupyter's ids keep their case
            self._anchored += [(complaint, target, key)] if key else []
        else:
            relative = f"../../../{target.relative_to(self.root).as_posix()}"
        return quote(relative) + (f"#{quote(key)}" if key else "")

    def _target(self, path: Path) -> Path | None:
        """The page made from `path`, in this book or the published one, or else the file."""
        published = self.root / "report/paper"
        book = self.folder if self.study == "paper" else published / "html"
        if path in self._pages:
            return self.folder / f"{self._pages[path]}.html"
        if path.suffix == ".ipynb" and path.stem in params.NOTEBOOKS:
            folders = {self.root / "notebooks": self.folder, published: book}
            return folders.get(path.parent, book) / f"{_chapter(path.stem)}.html"
        if path == published:
            return book / "index.html"
        if path.is_relative_to(figures := self.root / "figures/paper"):
            unpublished = layout.results(self.root, "paper") / "figures" / path.relative_to(figures)
            return path if path.exists() or unpublished.exists() else None
        return path if path.exists() and path.is_relative_to(self.root) else None


def _chapter(notebook: str) -> str:
    return "index" if notebook == FRONT else notebook


def _anchor_headings(tree: nodes.document) -> None:
    taken: set[str] = set()
    for section in tree.findall(nodes.section):
        key = slug = re.sub(r"[^\w\- ]", "", section[0].astext().lower()).replace(" ", "-")
        repeats = 0
        while key in taken:
            repeats += 1
            key = f"{slug}-{repeats}"
        taken.add(key)
        if key and key not in tree.ids:
            section["ids"].append(key)
            tree.ids[key] = section
