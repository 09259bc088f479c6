"""The tables of the data's times, and of what was taken out of them."""

from dataclasses import dataclass
from typing import Annotated

from fhough.records.columns import About, Record


@dataclass(frozen=True, kw_only=True)
class VetoedRange(Record):
    """A rectangle of frequency and time that does not vote."""

    dataset: Annotated[str, About("Its name in the config.")]
    low: Annotated[float, About("The lowest frequency.", "Hz")]
    high: Annotated[float, About("The highest.", "Hz")]
    start: Annotated[float, About("The first time.", "GPS s")]
    end: Annotated[float, About("The last.", "GPS s")]
    cause: Annotated[str, About("The veto that removed it.")]
    unlisted: Annotated[bool, About("Whether it is a line that your lists lack.")]
    survivor: Annotated[
        float | None,
        About("The frequency of a survivor that passes through it, and may be that line.", "Hz"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Glitch(Record):
    """An event that was subtracted from strain."""

    start: Annotated[float, About("When it began.", "GPS s")]
    duration: Annotated[float, About("How long it lasted.", "s")]
    peak: Annotated[float, About("Its largest high-passed strain.")]
    deviations: Annotated[float, About("That in deviations of the noise.")]


@dataclass(frozen=True, kw_only=True)
class Chunk(Record):
    """One file of a block's SFDB from strain."""

    start: Annotated[int, About("When it begins.", "GPS s")]
    ffts: Annotated[int, About("How many FFTs it gave.")]
    end: Annotated[int | None, About("Its FFTs begin before this.", "GPS s")] = None


@dataclass(frozen=True, kw_only=True)
class Stretch(Record):
    """A stretch of time."""

    start: Annotated[float, About("When it begins.", "GPS s")]
    end: Annotated[float, About("When it ends.", "GPS s")]
