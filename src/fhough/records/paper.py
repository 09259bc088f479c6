"""The tables that only a paper has."""

from dataclasses import dataclass
from typing import Annotated

from fhough.records.bands import OfBand
from fhough.records.columns import About, Record


@dataclass(frozen=True, kw_only=True)
class Fate(Record):
    """What `outliers` adds to the columns of a followed-up candidate."""

    stage: Annotated[
        str,
        About(
            "Where it fell: `ladder`, `final tests`, `side lobes` or `hardware injections`; "
            "or `survived`."
        ),
    ]
    last_coherence: Annotated[float | None, About("The coherence time of its last rung.", "s")] = (
        None
    )
    reason: Annotated[str, About("Why it fell.")] = ""
    line: Annotated[str, About("The known lines on which a tenth or more of its track lies.")] = ""


@dataclass(frozen=True, kw_only=True)
class EfficiencyBin(OfBand):
    """A band's injections of like loudness."""

    h0_low: Annotated[
        float, About("The least amplitude, with each injection's scaled to the median source.")
    ]
    h0_high: Annotated[float, About("The greatest amplitude, scaled likewise.")]
    injected: Annotated[int, About("How many signals were injected.")]
    followed_up: Annotated[int, About("How many went through the follow-up.")]
    lost_in_followup: Annotated[int, About("How many did not survive the follow-up.")]
    found: Annotated[int, About("How many the search selected, less those lost.")]


@dataclass(frozen=True, kw_only=True)
class Excluded(Record):
    """A range of frequency without a valid limit."""

    low: Annotated[float, About("The lowest frequency.", "Hz")]
    high: Annotated[float, About("The highest frequency.", "Hz")]
    reason: Annotated[str, About("Why no limit bounds a source there.")]
    dataset: Annotated[str, About("The dataset concerned, if not all are.")] = ""
