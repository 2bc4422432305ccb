"""The references of CITATION.cff, as a page."""

import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from docutils.nodes import make_id
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from ppglib.errors import PPGError
from ppglib.pipeline.book.mentions import Entry

PAGE = "bibliography"
Reference = Mapping[str, Any]


def read(path: Path) -> dict[str, Reference]:
    """Each reference by its id in the page, in order of first author and year."""
    try:
        references = YAML(typ="safe").load(path).get("references", [])
        references.sort(key=lambda one: (_surname(one).lower(), str(one.get("year")), one["title"]))
    except (YAMLError, AttributeError, LookupError, TypeError) as error:
        remedy = "It must be YAML, and each of its `references` needs a `title` and `authors`."
        raise PPGError(f"{path.name} cannot be read ({error!r}). {remedy}") from None
    found: dict[str, Reference] = {}
    for reference in references:
        key = make_id(f"{_surname(reference)} {reference.get('year', '')}") or "reference"
        while key in found:
            key += "-2"
        found[key] = reference
    return found


def page(references: Mapping[str, Reference]) -> str:
    parts = [
        "# Bibliography",
        "These are the references of [`CITATION.cff`](../../../CITATION.cff). "
        "Cite the paper whose method you use, and the data sets behind your results.",
    ]
    groups: dict[str, list[str]] = {"Papers and methods": [], "Data sets": []}
    for key, reference in references.items():
        is_data = "scope" in reference or reference.get("type") == "data"
        line = f'<p class="citation" id="{key}">{_citation(reference)}</p>'
        groups["Data sets" if is_data else "Papers and methods"].append(line)
    for title, lines in groups.items():
        parts += [f"## {title}", *lines] if lines else []
    return "\n\n".join(parts) + "\n"


def entries(references: Mapping[str, Reference]) -> list[Entry]:
    """Prose cites as "Davies 2021", "Zuo et al. (2025)" or "Heo, Kwon and Lee 2021"."""
    found = []
    for key, reference in references.items():
        first, *others = (re.escape(_family(author)) for author in reference["authors"])
        both = rf"{first}(?:,\s{',.'.join(others[:-1])})?,?\sand\s{others[-1]}" if others else first
        names = rf"(?:{both}|{first}\set\sal\.|{first})"
        year = reference.get("year")
        pattern = rf"{names},?\s(?:{year}|\({year}\))" if year else rf"{first}\set\sal\."
        found.append(Entry(pattern, f"{PAGE}.html#{key}", str(reference["title"])))
    return found


def _citation(reference: Reference) -> str:
    *others, last = map(_name, reference["authors"])
    authors = f"{', '.join(others)} and {last}" if others else last
    year = f" ({reference['year']})" if "year" in reference else ""
    places = [reference.get(key) for key in ("journal", "collection-title", "thesis-type")]
    places += [reference.get(key, {}).get("name") for key in ("institution", "publisher")]
    parts = [escape(f"{authors}{year}"), f"<cite>{escape(str(reference['title']))}</cite>"]
    parts += [escape(", ".join(filter(None, places)))]
    address = f"https://doi.org/{reference['doi']}" if "doi" in reference else None
    address = address or reference.get("url") or reference.get("repository")
    text = " ".join(_sentence(part) for part in parts if part)
    text += f' <a href="{escape(address)}">{escape(address)}</a>' if address else ""
    scope = f"<br><small>{escape(reference['scope'])}</small>" if "scope" in reference else ""
    return " ".join((text + scope).split())


def _sentence(html: str) -> str:
    return html if html.removesuffix("</cite>").endswith((".", "?", "!")) else f"{html}."


def _name(author: Mapping[str, str]) -> str:
    parts = (author.get(key) for key in ("name", "given-names", "name-particle", "family-names"))
    return " ".join(filter(None, parts))


def _family(author: Mapping[str, str]) -> str:
    return author.get("family-names") or author["name"].removesuffix(" et al.")


def _surname(reference: Reference) -> str:
    return _family(reference["authors"][0])
