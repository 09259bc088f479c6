"""The keys that describe made-up data."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from fhough.config.angles import Declination, RightAscension
from fhough.config.values import Count, Gps, Number, Positive, Section
from fhough.physics.source import Source


class Calibration(Section):
    """How a detector misstates a wave: by a share of its amplitude, and by a phase in radians."""

    amplitude: Annotated[Number, Field(gt=-1, le=1)] = 0.0
    phase: Annotated[Number, Field(ge=-3.1416, le=3.1416)] = 0.0

    def misread(self, source: Source) -> Source:
        """The source as that detector records it."""
        return replace(source, h0=source.h0 * (1 + self.amplitude), phase=source.phase + self.phase)


class Simulation(Section):
    """The keys of a dataset that only a simulated one has."""

    noise: Positive | None = None
    asd: str | None = None
    seed: Count = 0
    disturbed: bool = False
    calibration: Calibration = Calibration()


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
