"""The tables that join those of several targets."""

from dataclasses import dataclass
from typing import Annotated

from fhough.records.bands import Limit
from fhough.records.columns import About, Record
from fhough.records.results import Result


@dataclass(frozen=True, kw_only=True)
class OfTarget(Record):
    """The first column of those."""

    target: Annotated[str, About("The name of the target whose search gave the row.")]


@dataclass(frozen=True, kw_only=True)
class TargetResult(Result, OfTarget):
    """A row of one target's candidates."""


@dataclass(frozen=True, kw_only=True)
class TargetLimit(Limit, OfTarget):
    """A row of one target's upper limits."""
