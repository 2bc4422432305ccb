"""The HTML report: of a small bundle made here, and the committed one."""

import base64
import re
import shutil
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from nbformat import v4
from pipeline.dependencies import ROOT

from ppglib.pipeline import __main__ as commands
from ppglib.pipeline import markup, params, site

SAVED, UNSAVED = b"a saved figure", b"a picture that is in no file"
PROSE = r"""# {name} & more

## Beside the paper

[front](10_findings.ipynb) [part](03_dae.ipynb#Beside-the-paper) [web](https://example.org/a)
[docs](../docs/api.md#denoisevalues-fs) [docs again](../../docs/api.md) [file](../params.yaml)
![editor](<images/an editor.png>) ![badge](https://example.org/badge.png)

## Beside the paper

$$\frac{{a}}{{b_i}}$$
"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loads, self.steps = [], [], [], {}
        self.text = path.read_text(encoding="utf-8")
        self.feed(self.text)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        assert tag != "script"
        self.ids += [attrs["id"]] if "id" in attrs else []
        found = [attrs[key] for key in ("href", "src") if key in attrs]
        (self.links if tag == "a" else self.loads).extend(found)
        if tag == "a" and "rel" in attrs:
            self.steps[attrs["rel"]] = attrs["href"]


def check_site(folder):
    """Every link leads somewhere, nothing comes from the network, and no file is large."""
    pages = {path: Page(path) for path in folder.glob("*.html")}
    assert folder / "index.html" in pages
    for path, page in pages.items():
        assert len(page.ids) == len(set(page.ids)), path.name
        assert not [url for url in page.loads if urlsplit(url).scheme or urlsplit(url).netloc]
        assert not re.search(rf"(?<![\w.]){re.escape(str(folder.parents[2]))}/", page.text)
        for url in map(urlsplit, page.links + page.loads):
            if url.scheme not in ("https", "http", "mailto"):
                target = (folder / unquote(url.path)).resolve() if url.path else path
                assert not url.path.startswith("/")
                assert target.exists(), f"{path.name}: {url.geturl()}"
                if url.fragment and target in pages:
                    assert unquote(url.fragment) in pages[target].ids, (
                        f"{path.name}: {url.geturl()}"
                    )
    assert not re.search(r"url\(|@import", (folder / "site.css").read_text())
    assert max(path.stat().st_size for path in folder.iterdir()) < 5e6
    return {path.name: page for path, page in pages.items()}


def shown(kind, content):
    return v4.new_output("display_data", {kind: content})


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    root = tmp_path.resolve() / "my bundle"
    files = {
        "README.md": b"# Home\n[report](report/paper) [03](report/paper/03_dae.ipynb)",
        "docs/api.md": b"# API\n## `denoise(values, fs)`\n[home](../README.md)",
        "notebooks/images/an editor.png": b"",
        "dvc.yaml": b"",
        "params.yaml": (ROOT / "params.yaml").read_bytes(),
    }
    outputs = [
        *(shown("image/png", base64.b64encode(png).decode()) for png in (SAVED, UNSAVED)),
        shown("text/markdown", "See [02](02_preprocess.ipynb)."),
        shown("text/html", "<table><tr><td>1.5</td></tr></table>"),
        v4.new_output("stream", text="\x1b[31m<b>printed</b>"),
    ]
    for study in params.STUDIES:
        files[f"figures/{study}/03_dae/rate.png"] = SAVED
        for name in params.NOTEBOOKS:
            cells = [
                v4.new_markdown_cell(PROSE.format(name=name)),
                v4.new_code_cell("injected = 1", metadata={"tags": ["injected-parameters"]}),
                v4.new_code_cell("""print('<a href="nowhere">')""", outputs=outputs),
                v4.new_code_cell("silent"),
            ]
            text = nbformat.writes(v4.new_notebook(cells=cells))
            files[f"report/{study}/{name}.ipynb"] = text.encode()
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    monkeypatch.chdir(root)
    return root


def test_the_pages_are_linked_in_order_and_work_offline(bundle):
    for study in ("paper", "demo"):
        assert site.build(bundle, study) == []
        pages = check_site(bundle / "report" / study / "html")
        order = ["index.html"]
        while following := pages[order[-1]].steps.get("next"):
            assert pages[following].steps["prev"] == order[-1]
            order.append(following)
        notebooks = [f"{name}.html" for name in params.NOTEBOOKS if name != site.FRONT]
        assert order == ["index.html", *notebooks, "readme.html", "docs-api.html"]
        assert all(set(order) <= set(page.links) for page in pages.values())
        assert ("Simulated data" in pages["03_dae.html"].text) == (study == "demo")
    assert "../../paper/html/03_dae.html" in pages["readme.html"].links


def test_a_page_shows_every_kind_of_cell_and_links_saved_figures(bundle):
    site.build(bundle, "paper")
    folder = bundle / "report/paper/html"
    page = Page(folder / "03_dae.html")
    assert "../../../figures/paper/03_dae/rate.png" in page.loads
    assert UNSAVED in {path.read_bytes() for path in folder.glob("*.png")}
    for part in ("<title>03_dae &amp; more<", "<mfrac>", "<td>1.5<", "<pre>&lt;b&gt;printed"):
        assert part in page.text
    assert "injected" not in page.text
    assert "silent" in Page(folder / "index.html").text


def test_the_site_is_the_same_anywhere_and_keeps_no_old_page(bundle):
    site.build(bundle, "paper")
    other = shutil.copytree(bundle, bundle.with_name("other"))
    (other / "report/paper/html/old.html").touch()
    site.build(other, "paper")
    first, second = (
        {path.name: path.read_bytes() for path in (root / "report/paper/html").iterdir()}
        for root in (bundle, other)
    )
    assert first == second


def test_a_dead_link_warns_and_a_missing_notebook_stops(bundle, capsys):
    (bundle / "docs/api.md").write_text("[gone](gone.md)")
    assert commands.main(["run", "paper", "site"]) == 0
    assert "docs/api.md links to gone.md" in capsys.readouterr().err
    (bundle / "report/paper/03_dae.ipynb").unlink()
    assert commands.main(["run", "paper", "site"]) == 1
    assert "03_dae.ipynb is missing. Run `make paper`" in capsys.readouterr().err
    assert (bundle / "report/paper/html/index.html").exists()


def test_dollars_are_maths_only_where_they_should_be():
    assert markup.markdown("so $a_i < b_j$ and").count("<msub>") == 2
    assert "<math" not in markup.markdown("`${study}/$HOME` costs $5 or $6.")
    assert "<code>x^</code>" in markup.markdown("$x^$")


def test_the_committed_report_has_no_dead_link_and_needs_no_network():
    folder = ROOT.resolve() / "report/paper/html"
    if not folder.exists():
        pytest.skip("report/paper/html is not built; `make paper` builds it")
    check_site(folder)
