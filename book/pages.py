"""The book's sources: the notebooks and docs, and the pages that Sphinx's extensions fill."""

import json
import pkgutil
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import chapters
import nbformat
from docutils.nodes import make_id
from links import Links
from mentions import Entry
from pybtex import database
from ruamel.yaml import YAML

import ppglib

BIBTEX, GLOSSARY = "references.bib", "docs-glossary"
RETURNED = ["ppglib.readers.recording.Recording", "ppglib.analysis.result.Analysis"]
# What the notebooks call. It takes a third of the build, so the demo's book leaves it out.
FOLDERS = ["signals", "datasets", "learning", "papers", "tracker", "stress", "benchmarking"]
_TERMS = re.compile(r"^- (\*\*.+?\*\*): (.+(?:\n  .+)*)\n?", re.M)  # - **term**, **alias**: text


def write(links: Links, folder: Path) -> list[Entry]:
    """Write every page's source, and return the terms and papers to which prose may link."""
    texts, notebooks, entries = {}, {}, []
    for name, path in links.sources.items():
        if path.suffix == ".ipynb":
            notebooks[name] = chapters.chapter(nbformat.read(path, 4), path.stem, links.folder)
        else:
            texts[name] = path.read_text(encoding="utf-8")
    manual = [name for name in texts if name != GLOSSARY]
    entries += _abbreviations(texts[GLOSSARY])
    texts[GLOSSARY] = re.sub(f"(?:{_TERMS.pattern})+", _glossary, texts[GLOSSARY], flags=re.M)

    references = YAML(typ="safe").load(links.root / "CITATION.cff")["references"]
    keys = {make_id(f"{_surnames(one)[0]} {one['title']}"[:40]): one for one in references}
    entries += [_mention(key, one) for key, one in keys.items()]
    bibliography = database.BibliographyData({key: _bibtex(one) for key, one in keys.items()})
    (folder / BIBTEX).write_text(bibliography.to_string("bibtex"), encoding="utf-8")
    texts["bibliography"] = (
        "# Bibliography\n\nThese are the references of [`CITATION.cff`](../../../CITATION.cff). "
        "Cite the paper whose method you use, and the data sets behind your results.\n\n"
        "```{bibliography}\n:all:\n```\n"
    )
    reference = _reference(FOLDERS if links.study == "paper" else [])
    contents = {
        "Report": ["self", *list(notebooks)[1:]],
        "Look up": [GLOSSARY, "bibliography"],
        "Documentation": manual,
        "API reference": list(reference),
    }
    for caption, names in contents.items():
        tree = "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *names, "```"])
        notebooks["index"].cells.append(chapters.cell("markdown", tree))
    made = {name: json.dumps(notebook) for name, notebook in notebooks.items()}
    for suffix, own in ((".md", texts), (".ipynb", made), (".rst", reference)):
        for name, text in own.items():
            (folder / f"{name}{suffix}").write_text(text, encoding="utf-8")
    return entries


def _terms(text: str) -> list[tuple[list[str], str]]:
    items = _TERMS.findall(text)
    return [(re.findall(r"\*\*(.+?)\*\*", head), " ".join(body.split())) for head, body in items]


def _glossary(items: re.Match[str]) -> str:
    """A plain list, which GitHub can show, as a glossary of Sphinx's."""
    blocks = ["\n".join([*terms, f"  {meaning}"]) for terms, meaning in _terms(items[0])]
    return "```{glossary}\n" + "\n\n".join(blocks) + "\n```\n"


def _abbreviations(glossary: str) -> list[Entry]:
    """Only these are linked. A plain word such as "window" is too often meant otherwise."""
    return [
        Entry(
            re.escape(term),
            f"{GLOSSARY}.html#term-{term.replace('/', '-')}",
            re.sub(r"[*`\[]|\]\(.*?\)", "", meaning),
        )
        for terms, meaning in _terms(glossary)
        for term in terms
        if re.fullmatch(r"[A-Za-z0-9/]+", term) and len(re.findall("[A-Z0-9]", term)) > 1
    ]


def _surnames(reference: Mapping[str, Any]) -> list[str]:
    authors = reference["authors"]
    return [one.get("family-names") or one["name"].removesuffix(" et al.") for one in authors]


def _mention(key: str, reference: Mapping[str, Any]) -> Entry:
    """Prose cites as "Davies 2021", "Zuo et al. (2025)" or "Heo, Kwon and Lee 2021"."""
    first, *others = map(re.escape, _surnames(reference))
    every = rf"{first}(?:,\s{',.'.join(others[:-1])})?,?\sand\s{others[-1]}" if others else first
    names, year = rf"(?:{every}|{first}\set\sal\.|{first})", reference.get("year")
    pattern = rf"{names},?\s(?:{year}|\({year}\))" if year else rf"{first}\set\sal\."
    return Entry(pattern, f"bibliography.html#{key}", str(reference["title"]))


def _bibtex(reference: Mapping[str, Any]) -> database.Entry:
    places = [reference.get(key) for key in ("journal", "collection-title", "thesis-type")]
    places += [reference.get(key, {}).get("name") for key in ("institution", "publisher")]
    fields = {
        "title": f"{{{reference['title']}}}",  # the braces keep its capitals
        "howpublished": ", ".join(filter(None, places)),
        "url": reference.get("url") or reference.get("repository"),
        "note": reference.get("scope"),
        **{key: reference.get(key) for key in ("year", "doi")},
    }
    people = [
        f"{{{one['name']}}}" if "name" in one else f"{one['family-names']}, {one['given-names']}"
        for one in reference["authors"]
    ]
    filled = {key: str(value) for key, value in fields.items() if value}
    return database.Entry("misc", filled, {"author": list(map(database.Person, people))})


def _reference(folders: list[str]) -> dict[str, str]:
    """Each page's reStructuredText by its name. The public interface comes first."""

    def heading(text: str, rule: str) -> str:
        return f"{text}\n{rule * len(text)}"

    public = [heading("The public interface", "="), ".. automodule:: ppglib"]
    found = {"reference": public + [f".. autoclass:: {name}" for name in RETURNED]}
    for folder in folders:
        package = f"ppglib.{folder}"
        parts = [heading(f"`{package}`", "="), f".. automodule:: {package}\n   :no-members:"]
        parts.append("These names serve the notebooks, and are not part of :doc:`reference`.")
        path = Path(ppglib.__file__).with_name(folder)
        for module in pkgutil.walk_packages([str(path)], f"{package}."):
            if not module.ispkg:
                title = heading(f"`{module.name.removeprefix(package)[1:]}`", "-")
                parts += [title, f".. automodule:: {module.name}"]
        found[f"reference-{folder}"] = parts
    return {name: "\n\n".join(parts) + "\n" for name, parts in found.items()}
