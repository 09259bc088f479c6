"""The bibliography, and a document that shows how to include everything."""

from collections.abc import Collection
from importlib import resources

from fhough import __version__

_CAPTIONS = {
    "limits": "Upper limits on the strain amplitude, and their prediction for Gaussian noise.",
    "reach": (
        "The ellipticities above which stars at some distances are excluded, for a moment of "
        "inertia of $10^{38}$~kg\\,m$^2$. Above the spin-down bound, a star slows too fast to be "
        "found."
    ),
    "efficiency": (
        "Above, the share of some bands' injections that was found, with each amplitude scaled to "
        "the median source. Below, that of an isotropic population; the points are the limits."
    ),
    "funnel": "The candidates that each stage left. From the ranking on, a track counts once.",
    "background": (
        "The number of candidates with at least some evidence, without those vetoed as artefacts. "
        "The count on a false Earth is scaled to the whole search."
    ),
    "sky": "The candidates that were followed up, in equatorial coordinates.",
}
_BEGINNING = r"""% Each run of the search writes this folder anew, so copy what you edit.
% pdflatex all && bibtex all && pdflatex all && pdflatex all
\documentclass{article}
\usepackage[landscape, margin=15mm]{geometry}
\usepackage{array, booktabs, graphicx, longtable}
\setlength{\LTcapwidth}{\linewidth}
\begin{document}
\input{methods}
\bibliographystyle{unsrt}
\bibliography{references}
"""


def bibliography() -> str:
    """In BibTeX."""
    entries = resources.files(__package__).joinpath("references.bib").read_text(encoding="utf-8")
    return entries.replace("VERSION", __version__)


def document(files: Collection[str]) -> str:
    """With those of the tables and figures that are among `files`."""
    figures = [
        f"\\begin{{figure}}[!htb]\n\\centering\n\\includegraphics{{{name}.pdf}}\n"
        f"\\caption{{{caption}}}\n\\end{{figure}}\n"
        for name, caption in _CAPTIONS.items()
        if f"{name}.pdf" in files
    ]
    tables = [
        f"\\input{{{name.removesuffix('.ecsv')}.tex}}\n" for name in files if name.endswith(".ecsv")
    ]
    return "".join(
        [_BEGINNING, *figures, "\\clearpage\n\\footnotesize\n", *tables, "\\end{document}\n"]
    )
