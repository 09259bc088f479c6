"""The keys that describe made-up data."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from fhough.config.angles import Declination, RightAscension
from fhough.config.values import Count, End, Gps, Number, Positive, Section
from fhough.physics.parameters import SPIN_AXES, named
from fhough.physics.source import Flaws, Source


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


class StarGlitch(Section):
    """A step in a source's frequency, as a share of it."""

    time: Gps
    size: Annotated[Number, Field(ge=-1e-3, le=1e-3)]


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
    second_spindown: Number = 0.0
    phase_wander: Annotated[Number, Field(ge=0, le=1000)] = 0.0
    glitches: tuple[StarGlitch, ...] = ()
    start: Gps | None = None
    end: End = None

    def source(self, ref_time: float) -> Source:
        """The source, at its own reference time if it has one."""
        steps = tuple((each.time, each.size * self.frequency) for each in self.glitches)
        flawed = self.phase_wander or steps or self.start or self.end
        flaws = Flaws(self.phase_wander, round(self.frequency * 1e6), steps, self.start, self.end)
        return Source(
            **named(getattr(self, axis.key) for axis in SPIN_AXES),
            **self.model_dump(include={"ra", "dec", "h0", "cos_iota", "psi", "phase"}),
            ref_time=self.ref_time or ref_time,
            flaws=flaws if flawed else None,
        )
