"""The book: of a small bundle made here, and the committed one."""

import base64
import inspect
import io
import re
import shutil
import subprocess
import sys
import tempfile
from html import unescape
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from nbformat import v4
from PIL import Image
from pipeline.toy import ROOT
from playwright.sync_api import expect, sync_playwright
from ruamel.yaml import YAML

import ppglib
from ppglib.pipeline import __main__ as commands
from ppglib.pipeline import params

NOTEBOOKS = {
    name: params.NOTEBOOKS[name] for name in ("03_dae", "07b_stress_davies", "10_findings")
}
PROSE = r"""# {name} & more

## Beside the paper

[front](10_findings.ipynb) [part](03_dae.ipynb#Beside-the-paper) [web](https://example.org/a)
[docs](../docs/api.md#denoisevalues-fs) [docs again](../../docs/api.md) [file](../params.yaml)
![editor](<images/an editor.png>) ![badge](https://example.org/badge.png)

## Beside the paper

`RMSSD` is code. Zuo et al. (2025) give RMSSD, and RMSSD again, with a 95
% interval.

$$\frac{{a}}{{b_i}}$$
"""
ANSWER = "**1.** Try it.\n\n<details><summary>Answer</summary>\n\nIt **doubles**.\n\n</details>"
SAID = """## Said by code

| claim | ours |
|---|---|
| Zebras denoise <small>[07b](07b_stress_davies.ipynb)</small> | <a href="10_findings.ipynb">1</a> |
"""
WIDE = f"<table><tr><th>its name</th>{'<td>1234.5</td>' * 40}</tr></table>"


def png(colour):
    content = io.BytesIO()
    Image.new("RGB", (1100, 200), colour).save(content, "png")
    return content.getvalue()


SAVED, UNSAVED = png("red"), png("blue")


def shown(kind, content):
    content = base64.b64encode(content).decode() if kind == "image/png" else content
    return v4.new_output("display_data", {kind: content, "text/plain": "<an object>"})


def executed(name):
    def code(source, *outputs, tags=()):
        return v4.new_code_cell(source, outputs=list(outputs), metadata={"tags": list(tags)})

    cells = [
        v4.new_markdown_cell(PROSE.format(name=name)),
        code("injected = 1", tags=["injected-parameters"]),
        code("silent"),
        code("""raise SystemExit('<a href="nowhere">')""", shown("image/png", SAVED)),
        v4.new_markdown_cell("*See $x_1$ in\n[07b](07b_stress_davies.ipynb).*\n\nAfter it."),
        code("the_idea = " + "1 + " * 50 + "1", tags=["key-idea"]),
        code("said", shown("image/png", UNSAVED), shown("text/markdown", "*A said caption.*")),
        code(
            "mixed",
            shown("image/png", SAVED),
            shown("text/markdown", SAID),
            shown("text/html", WIDE),
            shown("text/html", '<script src="https://example.org/widget.js"></script>'),
            v4.new_output("stream", text="\x1b[31m<b>printed</b>"),
        ),
        v4.new_markdown_cell(ANSWER),
    ]
    widgets = {"application/vnd.jupyter.widget-state+json": {"state": {"a": {}}}}
    return nbformat.writes(v4.new_notebook(cells=cells, metadata={"widgets": widgets})).encode()


def make_bundle(root):
    files = {
        "README.md": b"# Home\n[report](report/paper) [03](report/paper/03_dae.ipynb)",
        "docs/api.md": b"# API\n## `denoise(values, fs)`\n[home](../README.md)",
        "docs/glossary.md": b"# Glossary\n\n- **RMSSD**, **LF/HF**: A *measure*.\n- **beat**: One.",
        "data/README.md": b"# Data",
        "notebooks/images/an editor.png": SAVED,
        "docs/dead.md": b"# Dead\n[a](gone.md) [b](api.md#gone) ![c](gone.png)",
        "dvc.yaml": b"",
        **{name: (ROOT / name).read_bytes() for name in ("params.yaml", "CITATION.cff")},
    }
    files |= {
        f"results/{s}/{name}.ipynb": executed(name) for s in params.STUDIES for name in NOTEBOOKS
    }
    shutil.copytree(ROOT / "book", root / "book")
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    return root


def build(root, study):
    """With three notebooks and only the public reference, in a process of its own."""
    code = f"""
import sys
sys.path.insert(0, "book")
from ppglib.pipeline import __main__ as commands, params
import pages
params.NOTEBOOKS, pages.FOLDERS = {NOTEBOOKS}, []
sys.exit(commands.main(["run", "{study}", "site"]))"""
    return subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    root = make_bundle(tmp_path_factory.mktemp("book").resolve() / "my bundle")
    (root / "docs/dead.md").unlink()
    done = build(root, "paper")
    assert (done.returncode, done.stderr) == (0, "")
    return root / "results/paper/html"


def plain(html):
    return " ".join(unescape(re.sub(r"</?[a-zA-Z][^<>]*>", "", html)).split())


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loads, self.steps = [], [], [], {}
        self.text = path.read_text(encoding="utf-8")
        self.feed(self.text)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.ids += [attrs["id"]] if "id" in attrs else []
        found = [attrs[key] for key in ("href", "src") if key in attrs]
        (self.links if tag == "a" else self.loads).extend(found)
        if attrs.get("rel") in ("prev", "next"):
            self.steps[attrs["rel"]] = attrs["href"]


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def check_site(folder):
    """Every link leads somewhere, nothing comes from the network, and no file is large."""
    pages = {path: Page(path) for path in folder.glob("*.html")}
    assert folder / "index.html" in pages
    for path, page in pages.items():
        assert len(page.ids) == len(set(page.ids)), path.name
        assert not [url for url in page.loads if urlsplit(url).scheme or urlsplit(url).netloc]
        for url in map(urlsplit, {*page.links, *page.loads}):
            if url.scheme not in ("https", "http", "mailto"):
                target = (folder / unquote(url.path)).resolve() if url.path else path
                assert not url.path.startswith("/")
                assert target.exists(), f"{path.name}: {url.geturl()}"
                if url.fragment and target in pages:
                    assert unquote(url.fragment) in pages[target].ids, (path.name, url.geturl())
    files = contents(folder)
    places = [folder.parents[2], Path(ppglib.__file__).parent, sys.prefix, tempfile.gettempdir()]
    for name, content in files.items():
        for place in places:
            found = f"{place}/".encode() in content
            assert not (
                found and re.search(rf"(?<![\w.]){re.escape(str(place))}/".encode(), content)
            )
        assert name.suffix != ".css" or not re.search(rb"(url\(|@import )[\"']?(http|//)", content)
        assert len(content) < 5e6
    assert sum(map(len, files.values())) < 25e6
    return {path.name: page for path, page in pages.items()}


def test_the_pages_keep_their_addresses_and_work_offline(book):
    pages = check_site(book)
    order = ["index.html"]
    while following := pages[order[-1]].steps.get("next"):
        order.append(following)
    assert [name.removesuffix(".html") for name in order] == [
        *("index", "03_dae", "07b_stress_davies", "docs-glossary", "bibliography"),
        *("readme", "docs-api", "data-readme", "reference"),
    ]
    assert set(order[1:]) <= set(pages["index.html"].links)
    assert {"beside-the-paper", "beside-the-paper-1", "said-by-code"} <= {*pages["index.html"].ids}
    assert "docs-api.html#denoisevalues-fs" in pages["index.html"].links
    assert "imulated" not in pages["03_dae.html"].text


def test_a_page_shows_every_kind_of_output(book):
    page = Page(book / "03_dae.html")
    assert [(book / f"pictures/03-{k}.png").read_bytes() for k in (1, 2)] == [SAVED, UNSAVED]
    assert "pictures/03-1.png" in page.loads
    for part in ("<title>03_dae &amp; more", "<mfrac>", "<td>1234.5<", "&lt;b&gt;printed"):
        assert part in page.text
    assert "% interval" in page.text
    assert "injected" not in page.text


def test_figures_are_numbered_with_or_without_a_caption(book):
    text = Page(book / "07b_stress_davies.html").text
    first, *others = re.findall(r"<figcaption>(.*?)</figcaption>", text, flags=re.DOTALL)
    assert plain(first) == "Figure 07b.1 See x1 in 07b."
    assert "<msub>" in first and 'href="07b_stress_davies.html"' in first
    assert [*map(plain, others)] == ["Figure 07b.2 A said caption.", "Figure 07b.3"]
    assert "<p>After it.</p>" in text


def test_the_first_mention_of_a_term_or_a_paper_links_to_its_entry(book):
    page = Page(book / "03_dae.html")
    assert page.links.count("docs-glossary.html#term-RMSSD") == 1
    assert re.search(r'give <a [^>]*title="A measure\."[^>]*>RMSSD</a>, and RMSSD again', page.text)
    assert any(link.startswith("bibliography.html#zuo-tau") for link in page.links)
    ids = Page(book / "docs-glossary.html").ids
    assert {"term-RMSSD", "term-LF-HF", "term-beat"} <= set(ids)


def test_every_item_of_our_glossary_becomes_a_term():
    text = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")
    assert not re.search(r"(?m)^- (?!\*\*.+?\*\*: )", text), "write `- **term**: meaning`"


def test_the_bibliography_has_every_reference_of_the_citation_file(book):
    page = Page(book / "bibliography.html")
    for one in YAML(typ="safe").load(ROOT / "CITATION.cff")["references"]:
        assert one["title"] in plain(page.text)
        assert "doi" not in one or f"https://doi.org/{one['doi']}" in page.links
    assert "Chunsheng Zuo, Yu Zhao, and Juntao Ye" in plain(page.text)


def test_the_reference_has_the_public_interface_as_python_sees_it(book):
    page = Page(book / "reference.html")
    assert "ppglib.analysis.result.Analysis.heart_rate" in page.ids
    for name in ppglib.__all__:
        assert f"ppglib.{name}" in page.ids
        first = inspect.getdoc(getattr(ppglib, name)).split("\n")[0]
        assert first.replace("`", "") in plain(page.text)


def test_the_demo_says_so_a_dead_link_warns_and_a_missing_notebook_stops(tmp_path, monkeypatch):
    root = make_bundle(tmp_path.resolve())
    folder = root / "results/demo/html"
    folder.mkdir()
    (folder / "old.html").touch()
    dead = re.findall(r"docs/dead.md links to (.*), which", build(root, "demo").stderr)
    assert sorted(dead) == ["api.md#gone", "gone.md", "gone.png"]
    assert not (folder / "old.html").exists()
    assert "Simulated data" in Page(folder / "03_dae.html").text
    readme = Page(folder / "readme.html")  # which quotes the real study
    assert "Simulated data" not in readme.text
    assert "../../../report/paper/html/03_dae.html" in readme.links

    monkeypatch.chdir(root)
    assert commands.main(["run", "demo", "site"]) == 1  # since it has only three notebooks
    assert (folder / "index.html").exists()


@pytest.mark.parametrize("width", [375, 1400])
def test_a_phone_and_a_desktop_read_and_search_the_book_from_its_files(book, chromium, width):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": width, "height": 700}, offline=True)
        expect.set_options(timeout=60_000)
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.goto((book / "03_dae.html").as_uri())

        expect(page.get_by_text("the_idea")).to_be_visible()
        for hidden, opener in (("silent", "Show code"), ("doubles", "Answer")):
            expect(page.get_by_text(hidden)).to_be_hidden()
            page.get_by_text(opener).first.click()
            expect(page.get_by_text(hidden)).to_be_visible()
        above, below = (part.bounding_box() for part in page.locator("mfrac > *").all())
        assert above["y"] + above["height"] <= below["y"]
        assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
        for box in page.locator("html, .content").all():
            assert box.evaluate("box => box.scrollWidth") <= width
        assert page.locator("figure img").first.bounding_box()["width"] > 2 / 3 * 1100
        table = page.locator(".table-wrapper", has_text="its name")
        assert table.evaluate("box => (box.scrollLeft = 500, box.scrollLeft)") == 500
        left = page.get_by_text("its name").bounding_box()["x"]
        assert left == pytest.approx(table.bounding_box()["x"], abs=1)

        if width < 1000:
            page.locator(".nav-overlay-icon").click()
        page.get_by_placeholder("Search").fill("denoise")
        page.keyboard.press("Enter")
        expect(page.locator("p.search-summary")).to_contain_text("finished")
        pages = [a.get_attribute("href") for a in page.locator("ul.search li > a").all()]
        kinds = [
            0 if href[0].isdigit() or href.startswith("index") else 1 + href.startswith("reference")
            for href in pages
        ]
        assert kinds == sorted(kinds) and set(kinds) == {0, 1, 2}, pages
        result = page.locator("ul.search li", has_text="07b_stress_davies")
        result.get_by_role("link").click()
        page.wait_for_url("**/07b_stress_davies.html*")
        browser.close()
    assert not errors
    assert all(url.startswith("file://") for url in requests)


def test_the_committed_report_has_no_dead_link_and_needs_no_network():
    folder = ROOT.resolve() / "report/paper/html"
    if not folder.exists():
        pytest.skip("report/paper/html is not built; `make publish` builds it")
    check_site(folder)
