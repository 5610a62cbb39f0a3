"""The works behind a model's processes, from the `Reference:` paragraph of each docstring."""

from __future__ import annotations

import html
import re
import unicodedata
from dataclasses import dataclass

from lakeproc.core.help_text import as_written
from lakeproc.engine.model import RunnableModel
from lakeproc.views.bibliography import WORKS
from lakeproc.views.equations.notation import as_text

_CITED = re.compile(
    r"[^\W\d_a-z][\w'-]+(?: et al\.| (?:and|&) [^\W\d_a-z][\w'-]+)? \((?:1[89]|20)\d\d[a-z]?\)"
)


def reference_of(cls: type) -> str:
    match = re.search(r"^References?:(.*?)(?:\n\n|\Z)", as_written(cls), re.DOTALL | re.MULTILINE)
    return " ".join(match[1].split()) if match else ""


@dataclass(frozen=True, repr=False)
class Citations:
    """The works that a model's processes cite, as `model.citations()` returns them.

    Attributes
    ----------
    works : dict
        The keys of the processes that cite each work.

    Examples
    --------
    >>> import lakeproc as lp
    >>> citations = lp.presets.hanson2014.model.citations()
    >>> "wetland_load" in citations.works["Hanson et al. (2014)"]
    True
    >>> citations.bibtex.splitlines()[0]
    '@article{hanson2014,'
    """

    works: dict[str, list[str]]

    @property
    def text(self) -> str:
        """A list of references to paste, with the keys that cite each work in brackets."""
        return "\n".join(f"{_in_full(work)} [{', '.join(keys)}]" for work, keys in self.works.items())

    @property
    def bibtex(self) -> str:
        """The same references as BibTeX entries."""
        entries, taken = [], set[str]()
        for work in self.works:
            year = "".join(re.findall(r"\((\d{4})", work)[:1])
            name = (
                re.sub(r"[^a-z]", "", unicodedata.normalize("NFKD", work.split()[0]).lower()) + year or "work"
            )
            taken.add(name := name if name not in taken else f"{name}-{len(taken)}")
            kind, fields = "misc", {"note": as_text(work), "year": year}
            if work in WORKS:
                author, title, journal, volume, pages, doi = WORKS[work]
                kind, container = ("article", "journal") if volume else ("incollection", "booktitle")
                fields = {"author": author, "title": f"{{{title}}}", container: journal, "year": year}
                fields |= {"volume": volume, "pages": pages.replace("-", "--"), "doi": doi}
            entries.append(
                f"@{kind}{{{name},\n"
                + "".join(f"  {field} = {{{text}}},\n" for field, text in fields.items() if text)
                + "}\n"
            )
        return "\n".join(entries)

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return "<ul>" + "".join(f"<li>{html.escape(line)}</li>" for line in self.text.splitlines()) + "</ul>"


def _in_full(work: str) -> str:
    if work not in WORKS:
        return work
    authors, title, journal, volume, pages, doi = WORKS[work]
    where = ", ".join(filter(None, [f"{journal} {volume}".strip(), pages]))
    return f"{authors.replace(' and ', ', ')} {work[-6:]}. {title}. {where}." + f" doi:{doi}" * bool(doi)


def citations(model: RunnableModel) -> Citations:
    """A reference in which no "Name (year)" is found is given as it stands."""
    works: dict[str, list[str]] = {}
    for key, entry in model.structure.entries.items():
        text = reference_of(entry if isinstance(entry, type) else entry.cls)
        for work in dict.fromkeys(_CITED.findall(text) or [text] * bool(text)):
            works.setdefault(work, []).append(key)
    return Citations(dict(sorted(works.items())))
