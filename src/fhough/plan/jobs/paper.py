"""The files in `paper/`, and which of them a search has."""

from fhough.plan.model import Plan

_TABLES = {
    "outliers": "Each candidate that was followed up, and what became of it",
    "injections": "Each hardware injection in the range, found or not",
    "upper_limits": "Each band's upper limit",
    "efficiency": "The injected and found counts behind each limit",
    "excluded": "Each range of frequency without a valid limit",
}
PAPER_FILES = {
    **{f"{name}.{form}": text for name, text in _TABLES.items() for form in ("ecsv", "tex")},
    "limits.pdf": "Upper limits against frequency",
    "reach.pdf": "The limits as ellipticities at several distances",
    "efficiency.pdf": "The share of sources found against their amplitude",
    "funnel.pdf": "The candidates left after each stage",
    "background.pdf": "The rows of the search against those of a false Earth",
    "sky.pdf": "The outliers on the sky",
    "methods.tex": "A paragraph with this search's settings and cost",
    "references.bib": "What to cite",
    "all.tex": "A document that includes all of these",
}
"""What each holds."""

_OF_LIMITS = ("upper_limits", "efficiency", "excluded", "limits", "reach")


def paper_files(plan: Plan, *, whole: bool = True) -> dict[str, str]:
    """Those that apply. Hardware injections and the background need the search to be `whole`."""
    left_out = [] if plan.config.limits.compute else list(_OF_LIMITS)
    left_out += [] if whole and plan.searched_injections else ["injections"]
    left_out += [] if whole and plan.background_bands else ["background"]
    return {name: text for name, text in PAPER_FILES.items() if name.split(".")[0] not in left_out}
