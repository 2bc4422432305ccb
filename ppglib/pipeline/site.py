"""The last stage: a study's executed notebooks, and the docs, as linked pages to read offline."""

import hashlib
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from html import escape, unescape
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import nbformat

from ppglib.errors import PPGError
from ppglib.pipeline import markup, params

FRONT = "10_findings"
SIMULATED = '<p class="simulated">Simulated data: no number on this page is a result.</p>'
PAGE = """\
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="stylesheet" href="site.css">
</head>
<body>
<main>
<nav class="steps" aria-label="Previous and next">{steps}</nav>
{body}
<nav class="steps" aria-label="Previous and next, again">{steps}</nav>
</main>
<nav id="contents" aria-label="Contents">
{contents}
</nav>
</body>
</html>
"""


@dataclass(frozen=True)
class Page:
    name: str
    group: str
    title: str
    sections: Mapping[str, str]  # each main heading, by its id
    body: str


def build(root: Path, study: str) -> list[str]:
    """Write report/<study>/html afresh, and return a line for each link that leads nowhere."""
    names = sorted(params.NOTEBOOKS, key=lambda name: name != FRONT)
    notebooks = [root / "report" / study / f"{name}.ipynb" for name in names]
    if missing := [path for path in notebooks if not path.exists()]:
        command = "make" if study == "demo" else "make paper"
        raise PPGError(f"{missing[0].relative_to(root)} is missing. Run `{command}` to make it.")
    documents = [root / "README.md", *sorted(root.glob("docs/*.md")), root / "data/README.md"]
    site = _Site(root, study, [*notebooks, *filter(Path.exists, documents)])
    pages = [site.page(source) for source in site.sources]

    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    texts = {page.name: _framed(page, pages) for page in pages}
    texts["site.css"] = f"{style}\n{markup.CODE_CSS}\n"
    shutil.rmtree(site.folder, ignore_errors=True)
    site.folder.mkdir()
    for name, content in ({n: text.encode() for n, text in texts.items()} | site.copies).items():
        (site.folder / name).write_bytes(content)
    return site.dead


class _Site:
    """Knows where every source and picture ends up, and so where each link must point."""

    def __init__(self, root: Path, study: str, sources: list[Path]) -> None:
        self.root, self.study, self.sources = root, study, sources
        self.folder = root / "report" / study / "html"
        self.copies: dict[str, bytes] = {}
        self.dead: list[str] = []

    def page(self, source: Path) -> Page:
        if source.suffix == ".md":
            group, body = "Documentation", markup.markdown(source.read_text(encoding="utf-8"))
            bases = [source.parent]
        else:
            picture = partial(self._picture, self.root / "figures" / self.study / source.stem)
            body = markup.notebook(nbformat.read(source, 4), picture, source.stem == FRONT)
            group, body = "Report", SIMULATED + body if self.study == "demo" else body
            # A notebook's links may be written for its source, or for its executed copy.
            bases = [self.root / "notebooks", source.parent]

        def relink(tag: re.Match[str]) -> str:
            address = unescape(tag[3])
            if tag[2] == "img" and urlsplit(address).netloc:  # showing it would need the network
                return f'<a href="{tag[3]}">picture</a>'
            return f'{tag[1]}"{escape(self._address(address, bases, source))}"{tag[4]}'

        body = re.sub(r'(<(a|img)\b[^>]*?\b(?:href|src)=)"([^"]*)"([^>]*>)', relink, body)
        body, headings = _anchored(body)
        title = next((text for level, text in headings.values() if level == 1), source.stem)
        sections = {key: text for key, (level, text) in headings.items() if level == 2}
        return Page(self._name(source), group, title, sections, body)

    def _name(self, source: Path) -> str:
        if source.suffix == ".ipynb":
            return "index.html" if source.stem == FRONT else f"{source.stem}.html"
        return "-".join(source.relative_to(self.root).with_suffix(".html").parts).lower()

    def _picture(self, figures: Path, png: bytes) -> str:
        """The saved figure with these very bytes, so that git holds it once. Or else a copy."""
        for path in sorted(figures.glob("*.png")):
            if path.read_bytes() == png:
                return self._relative(path)
        name = f"picture-{hashlib.sha256(png).hexdigest()[:12]}.png"
        self.copies[name] = png
        return name

    def _address(self, address: str, bases: list[Path], source: Path) -> str:
        parts = urlsplit(address)
        if parts.scheme or parts.netloc or address in self.copies:
            return address
        anchor = f"#{parts.fragment.lower()}" if parts.fragment else ""  # Jupyter's keep their case
        if not parts.path:
            return anchor
        for base in bases:
            path = Path(os.path.normpath(base / unquote(parts.path)))
            if found := self._target(path):
                return self._relative(found) + anchor
        # The addresses that `_picture` gave are right already.
        if not (self.root / os.path.normpath(self.folder / unquote(parts.path))).is_file():
            self.dead.append(f"{source.relative_to(self.root).as_posix()} links to {address}")
        return address

    def _target(self, path: Path) -> Path | None:
        """The page made from `path`, in this study's site or the other's, or else the file."""
        reports = self.root / "report"
        if path in self.sources:
            return self.folder / self._name(path)
        if path.suffix == ".ipynb" and path.stem in params.NOTEBOOKS:
            if path.parent == self.root / "notebooks":
                return self.folder / self._name(path)
            if path.parent.parent == reports:
                return path.parent / "html" / self._name(path)
        if path.parent == reports and path.name in params.STUDIES:
            return path / "html/index.html"
        if path.parent.name == "html" and path.parents[2] == reports:
            return path  # it may not be written yet
        return path if path.exists() else None

    def _relative(self, path: Path) -> str:
        return quote(Path(os.path.relpath(path, self.folder)).as_posix())


def _anchored(body: str) -> tuple[str, dict[str, tuple[int, str]]]:
    """Give each heading the id that GitHub would, and return its level and text by that id."""
    headings: dict[str, tuple[int, str]] = {}

    def anchor(heading: re.Match[str]) -> str:
        text = unescape(re.sub(r"<[^>]+>", "", heading[2]))
        key = slug = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
        repeats = 0
        while key in headings or key == "contents":
            repeats += 1
            key = f"{slug}-{repeats}"
        headings[key] = int(heading[1]), text
        return f'<h{heading[1]} id="{key}">{heading[2]}</h{heading[1]}>'

    return re.sub(r"<h([1-6])>(.*?)</h\1>", anchor, body, flags=re.DOTALL), headings


def _framed(page: Page, pages: list[Page]) -> str:
    """The whole file: a page between its neighbours' links, beside the table of contents."""
    place = pages.index(page)
    steps = [
        f'<a rel="{rel}" href="{pages[at].name}" title="{escape(pages[at].title)}">{label}</a>'
        if 0 <= at < len(pages)
        else "<span></span>"
        for rel, at, label in (("prev", place - 1, "← Previous"), ("next", place + 1, "Next →"))
    ]
    contents = []
    for group in dict.fromkeys(other.group for other in pages):
        items = "\n".join(_entry(other, other is page) for other in pages if other.group == group)
        contents.append(f"<p>{group}</p>\n<ul>\n{items}\n</ul>")
    return PAGE.format(
        title=escape(page.title),
        steps='<a class="jump" href="#contents">Contents</a>'.join(steps),
        body=page.body,
        contents="\n".join(contents),
    )


def _entry(page: Page, current: bool) -> str:
    if not current:
        return f'<li><a href="{page.name}">{escape(page.title)}</a></li>'
    sections = "".join(
        f'<li><a href="#{key}">{escape(text)}</a></li>' for key, text in page.sections.items()
    )
    link = f'<a href="{page.name}" aria-current="page">{escape(page.title)}</a>'
    return f"<li>{link}<ul>{sections}</ul></li>"
