"""Sphinx's configuration. `site.build` stages the sources and adds what depends on the study."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from ppglib.pipeline import markup

project = "Wrist PPG, rebuilt"
extensions = ["myst_nb"]
nb_execution_mode = "off"
nb_merge_streams = True
nb_code_prompt_show = "Show code"
nb_code_prompt_hide = "Hide code"

# The sources are GitHub's and Jupyter's Markdown, where a line may start with "%".
myst_disable_syntax = ["myst_line_comment", "myst_block_break", "myst_target", "myst_role"]
myst_enable_extensions = ["dollarmath", "strikethrough"]
myst_dmath_allow_space = False
myst_dmath_double_inline = True
myst_all_links_external = True  # `links.Links` resolves them
smartquotes = False
highlight_language = "none"
suppress_warnings = ["myst.header", "myst.strikethrough", "misc.highlighting_failure", "ref.python"]

add_module_names = False
toc_object_entries_show_parents = "hide"
python_maximum_signature_line_length = 90

html_theme = "furo"
html_math_renderer = "mathml"
templates_path = ["templates"]
html_static_path = ["static"]
html_css_files = ["book.css"]
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
html_show_search_summary = False  # it fetches each page, which file:// forbids; see search.js


def _formula(writer: HTML5Translator, node: nodes.Element) -> None:
    writer.body.append(markup.mathml(node.astext(), isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_formula, None), (_formula, None))
