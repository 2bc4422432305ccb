"""Where each link and picture of the book must point, and which of them lead nowhere."""

import hashlib
import os
import re
from collections.abc import Mapping
from html import escape, unescape
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from docutils import nodes

from ppglib.pipeline import markup, params

FRONT = "10_findings"
_TAG = re.compile(r'(<(a|img)\b[^>]*?\s(?:href|src)=)(["\'])(.*?)\3([^>]*>)')


def page_name(root: Path, source: Path) -> str:
    """The page that a notebook or a document becomes, without ".html"."""
    if source.suffix == ".ipynb":
        return "index" if source.stem == FRONT else source.stem
    return "-".join(source.relative_to(root).with_suffix("").parts).lower()


class Links:
    """Sources link to each other as files do on GitHub. The book's pages lie in one folder."""

    def __init__(self, root: Path, study: str, sources: list[Path]) -> None:
        self.root, self.study = root, study
        self.sources = {page_name(root, source): source for source in sources}
        self.folder = root / "report" / study / "html"
        self.copies: dict[str, bytes] = {}
        self._missing: list[str] = []
        self._anchored: list[tuple[str, str, str]] = []  # the complaint, the page and the id

    def picture(self, notebook: str, png: bytes) -> str:
        """The saved figure with these very bytes, so that git holds it once. Or else a copy."""
        for path in sorted((self.root / "figures" / self.study / notebook).glob("*.png")):
            if path.stat().st_size == len(png) and path.read_bytes() == png:
                return quote(f"../{path.relative_to(self.root).as_posix()}")
        name = f"picture-{hashlib.sha256(png).hexdigest()[:12]}.png"
        self.copies[name] = png
        return name

    def resolve(self, page: str, tree: nodes.document) -> None:
        """Point a page's links at their targets, and give its headings GitHub's ids."""
        if page not in self.sources:
            return

        def relink(tag: re.Match[str]) -> str:
            address = unescape(tag[4])
            if tag[2] == "img" and urlsplit(address).netloc:  # showing it would need the network
                return f'<a href="{escape(address)}">picture</a>'
            return f'{tag[1]}"{escape(self._address(page, address))}"{tag[5]}'

        for image in list(tree.findall(nodes.image)):  # Sphinx would store a copy of each
            html = f'<img src="{escape(image["uri"])}" alt="{escape(image.get("alt", ""))}">'
            image.replace_self(nodes.raw("", html, format="html"))
        for raw in tree.findall(nodes.raw):
            raw[:] = [nodes.Text(markup.scrolling(_TAG.sub(relink, raw.astext())))]
        for link in tree.findall(nodes.reference):
            if "refuri" in link:
                link["refuri"] = self._address(page, link["refuri"])
        _anchor_headings(tree)

    def dead(self, pages: Mapping[str, str]) -> list[str]:
        """A line for each link to a missing file, or to an id that its finished page lacks."""
        lost = [line for line, page, key in self._anchored if f'id="{key}"' not in pages[page]]
        return list(dict.fromkeys(self._missing + lost))

    def _address(self, page: str, address: str) -> str:
        parts, source = urlsplit(address), self.sources[page]
        if parts.scheme or parts.netloc or address in self.copies:
            return address
        target = self._find(source, unquote(parts.path)) if parts.path else self._page(source)
        complaint = f"{source.relative_to(self.root).as_posix()} links to {unquote(address)}"
        if target is None:
            self._missing.append(complaint)
            return address
        relative = quote(Path(os.path.relpath(target, self.folder)).as_posix())
        if not parts.fragment:
            return relative
        key = unquote(parts.fragment)
        if target.suffix == ".html" and target.stem in self.sources:
            key = key.lower()  # Jupyter's keep their case
            if target.parent == self.folder:
                self._anchored.append((complaint, target.stem, key))
        return f"{relative if parts.path else ''}#{quote(key)}"

    def _find(self, source: Path, relative: str) -> Path | None:
        # A notebook's links may be written for its source, or for its executed copy.
        bases = [self.root / "notebooks"] * (source.suffix == ".ipynb") + [source.parent]
        targets = (self._target(Path(os.path.normpath(base / relative))) for base in bases)
        return next(filter(None, targets), None)

    def _target(self, path: Path) -> Path | None:
        """The page made from `path`, in this study's book or the other's, or else the file."""
        reports = self.root / "report"
        if path in self.sources.values():
            return self._page(path)
        if path.suffix == ".ipynb" and path.stem in params.NOTEBOOKS:
            if path.parent == self.root / "notebooks":
                return self._page(path)
            if path.parent.parent == reports:
                return path.parent / "html" / self._page(path).name
        if path.parent == reports and path.name in params.STUDIES:
            return path / "html/index.html"
        if path.parent.name == "html" and path.parent.parent.parent == reports:
            return path  # it may not be written yet
        return path if path.exists() else None

    def _page(self, source: Path) -> Path:
        return self.folder / f"{page_name(self.root, source)}.html"


def _anchor_headings(tree: nodes.document) -> None:
    taken: set[str] = set()
    for section in tree.findall(nodes.section):
        text = markup.plain(section[0].astext()).lower()
        key = slug = re.sub(r"[^\w\- ]", "", text).replace(" ", "-")
        repeats = 0
        while key in taken:
            repeats += 1
            key = f"{slug}-{repeats}"
        taken.add(key)
        if key and key not in tree.ids:
            section["ids"].append(key)
            tree.ids[key] = section
