"""The keys that describe made-up data."""

from typing import Annotated

from pydantic import Field

from fhough.config.angles import Declination, RightAscension
from fhough.config.values import Count, Gps, Number, Positive, Section


class Simulation(Section):
    """The keys of a dataset that only a simulated one has."""

    noise: Positive | None = None
    asd: str | None = None
    seed: Count = 0


class Signal(Section):
    """A source added to every simulated dataset."""

    frequency: Positive
    spindown: Number = 0.0
    ra: RightAscension
    dec: Declination
    h0: Positive
    cos_iota: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    psi: Number = 0.0
    phase: Number = 0.0
    ref_time: Gps | None = None
