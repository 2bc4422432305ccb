"""The book: a study's executed notebooks and the docs, to read offline.

The `site` stage runs `sphinx-build -c book -D study=demo EMPTY_FOLDER results/demo/html`, and
`pages.write` fills the empty folder.
"""

import gc
import sys
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.writers.html5 import HTML5Translator

sys.path.insert(0, str(Path(__file__).parent))
import mentions
import pages
from links import Links

gc.set_threshold(100_000)  # at its usual pace, the collector takes a good part of the build

project = "Wrist PPG, rebuilt"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.bibtex"]

nb_execution_mode = "off"
nb_merge_streams = True
nb_code_prompt_show = "Show code"
nb_code_prompt_hide = "Hide code"

# The sources are GitHub's and Jupyter's Markdown, where a line may start with "%".
myst_disable_syntax = ["myst_line_comment", "myst_block_break", "myst_target", "myst_role"]
myst_enable_extensions = ["dollarmath", "strikethrough"]
myst_dmath_allow_space = False
myst_dmath_double_inline = True
myst_all_links_external = True  # `Links` resolves them
smartquotes = False
highlight_language = "none"
suppress_warnings = ["myst.header", "myst.strikethrough", "misc.highlighting_failure", "ref.python"]

default_role = "code"  # docstrings quote a name in single backticks
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True  # or a default that is a path would show this machine's folders
autodoc_typehints = "none"
add_module_names = False
toc_object_entries = False  # each page's sidebar would have to copy and prune them all
python_maximum_signature_line_length = 90

bibtex_default_style = "plain"

html_theme = "furo"
html_math_renderer = "mathml"
templates_path = ["templates"]
html_static_path = ["static"]
html_css_files = ["book.css"]
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
html_search_scorer = str(Path(__file__).with_name("search_order.js"))
html_show_search_summary = False  # it fetches each page, which a browser forbids under file://

SIMULATED = '<p class="simulated">Simulated data: no number on this page is a result.</p>'


def formula(writer: HTML5Translator, node: nodes.Element) -> None:
    """As MathML, which browsers draw without a script from the network."""
    try:
        block = isinstance(node, nodes.math_block)
        writer.body.append(convert(node.astext(), display="block" if block else "inline"))
    except Exception:  # its errors share no base class, and a typo should not cost the report
        writer.body.append(f"<code>{escape(node.astext())}</code>")
    raise nodes.SkipNode


def start(app: Sphinx, config: Config) -> None:
    links = Links(Path(app.outdir), config.study)
    entries = pages.write(links, Path(app.srcdir))
    config.html_title = project if config.study == "paper" else "Wrist PPG: demo on simulated data"
    config.bibtex_bibfiles = [str(app.srcdir / pages.BIBTEX)]

    def on_read(app: Sphinx, tree: nodes.document) -> None:
        if app.env.docname in links.sources:
            links.resolve(app.env.docname, tree)
            if app.env.docname != pages.GLOSSARY:
                mentions.link(tree, entries)

    def on_page(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
        if config.study == "demo" and links.sources.get(page, Path()).suffix == ".ipynb":
            context["body"] = SIMULATED + context["body"]

    def on_resolved(app: Sphinx, tree: nodes.document, page: str) -> None:
        for one in app.env.get_domain("cite").citations if page == "bibliography" else []:
            for node in tree.findall(nodes.citation):  # under their keys, so that prose can link
                node["ids"] += [one.key] if one.citation_id in node["ids"] else []

    app.connect("doctree-resolved", on_resolved)
    app.connect("doctree-read", on_read, priority=100)  # before Sphinx looks for the images
    app.connect("html-page-context", on_page)
    app.connect("build-finished", lambda app, error: error or links.warn())


def setup(app: Sphinx) -> None:
    app.add_config_value("study", "demo", "env")
    app.add_html_math_renderer("mathml", (formula, None), (formula, None))
    app.connect("config-inited", start)
