"""What a finished search found, as the report and the paper show it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata

from fhough import __version__
from fhough.followup.background import Background
from fhough.plan.model import Plan
from fhough.records.bands import LIMIT, Band, Limit
from fhough.records.results import SIDE_LOBE, Result
from fhough.report.cleaning import Cleaning

_LIBRARIES = ("snakemake", "numpy", "scipy", "numba", "pyerfa", "lalsuite", "h5py", "pyarrow")
# A search has only some of these stages. The values are the fields of a `Band` that count them.
_STAGES = {
    "Clusters": "clusters",
    "Coincidences": "coincidences",
    "Kept for the second stage": "kept",
}

ACKNOWLEDGEMENT = (
    "This research has made use of data or software obtained from the Gravitational Wave Open "
    "Science Center (gwosc.org), a service of the LIGO Scientific Collaboration, the Virgo "
    "Collaboration, and KAGRA."
)
"""In the words that GWOSC asks for. Its page adds the funders, and a paper to cite for each run."""


def versions() -> dict[str, str]:
    """Of fhough and the libraries that its results depend on."""
    return {"fhough": __version__} | {name: metadata.version(name) for name in _LIBRARIES}


def extent(values: Iterable[float], form: Callable[[float], str]) -> str:
    """The least "to" the greatest of some values, or just one if they print alike."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(form, ordered[:1] + ordered[-1:])))


def loudest_of_none(table: Sequence[Result]) -> Result | None:
    """The row with the most evidence that is no artefact, if none survived."""
    ours = [row for row in table if row.contends and row.evidence is not None]
    null = not any(row.survived for row in table)
    return max(ours, key=lambda row: row.evidence or 0) if ours and null else None


@dataclass(frozen=True)
class Findings:
    """The stored tables, and the state of the data."""

    plan: Plan
    table: Sequence[Result]
    bands: Sequence[Band]
    limits: Sequence[Limit]
    cleaning: Mapping[str, Cleaning]
    wall_seconds: Mapping[str, float]  # of each rule's jobs
    background: Background | None = None

    def has(self, column: str) -> bool:
        """Whether any row fills a column. Some belong to stages that not every search has."""
        return any(getattr(row, column) is not None for row in self.table)

    @property
    def survivors(self) -> list[Result]:
        """The rows that passed the follow-up."""
        return [row for row in self.table if row.survived]

    @property
    def n_waiting(self) -> int:
        """How many rows passed verification and were not followed up."""
        return sum(row.waiting for row in self.table)

    @property
    def outliers(self) -> list[Result]:
        """The rows that were followed up."""
        return [row for row in self.table if row.followed_up]

    @property
    def verified(self) -> list[Result]:
        """The rows that passed verification. Only those can be vetoed as side lobes."""
        return [r for r in self.table if r.followed_up or r.waiting or r.veto.startswith(SIDE_LOBE)]

    @property
    def bounded(self) -> list[Limit]:
        """The bands that have a limit."""
        return [row for row in self.limits if row.status == LIMIT]

    @property
    def best_limit(self) -> Limit | None:
        """The lowest in a band without a survivor, or of all if each band has one."""
        return min(self.bounded, key=lambda row: (bool(row.survivors), row.h0), default=None)

    @property
    def lower_limits(self) -> bool:
        """Whether a band with a survivor has a lower limit than that."""
        best = self.best_limit
        return any(row.h0 and best and best.h0 and row.h0 < best.h0 for row in self.limits)

    @property
    def funnel(self) -> dict[str, int]:
        """How many candidates each stage left. From the ranking on, a track counts only once."""
        counts = {
            stage: [count for band in self.bands if (count := getattr(band, name)) is not None]
            for stage, name in _STAGES.items()
        }
        return {
            "Candidates": sum(band.candidates or 0 for band in self.bands),
            **{stage: sum(ours) for stage, ours in counts.items() if ours},
            "Ranked": len(self.table),
            "Passed verification": len(self.verified),
            "Followed up": len(self.outliers),
            "Survived": len(self.survivors),
        }
