"""The config's sections, with each key's default. docs/config.md is checked against them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from fhough.config.angles import Declination, Radius, RightAscension
from fhough.config.datasets import Dataset
from fhough.config.simulation import Signal
from fhough.config.values import (
    Count,
    Gps,
    Number,
    Paths,
    Positive,
    Probability,
    Range,
    Section,
    lowered,
    not_boolean,
)


def _t_fft(value: Any) -> Any:
    if lowered(value) in (None, "recent", "table1", "table2"):
        return lowered(value)
    try:
        seconds = float(not_boolean(value))
    except (TypeError, ValueError):
        seconds = 0.0
    if not (seconds >= 2 and seconds.is_integer()):
        raise ValueError("is not an FFT length; give whole seconds, or recent, table1 or table2")
    return int(seconds)


SlurmName = Annotated[str, Field(pattern=r"^\w[\w.,@+-]*$", coerce_numbers_to_str=True)]
NoiseLevel = Annotated[Literal["two-way", "ar"], BeforeValidator(lowered)]
Statistic = Annotated[Literal["peaks", "power", "coherent"], BeforeValidator(lowered)]


class SkyRegion(Section):
    """A disc on the sky, in ICRS radians. Text such as 23:23:27.9 or 350.87 deg is converted."""

    ra: RightAscension
    dec: Declination
    radius: Radius


class Grid(Section):
    """What the transform searches at each frequency, and how finely."""

    spindown: Range
    sky: SkyRegion | None = None
    k_f: Annotated[Count, Field(ge=1, le=40)] = 10
    k_sky: Annotated[Positive, Field(le=100)] = 1.0
    budget: Positive = 1.0


class Search(Grid):
    """The parameter space and the statistic."""

    frequency: Range
    k_f: Annotated[Count, Field(ge=10, le=40)] = 10  # block maps round to fine bins three times
    ref_time: Gps | None = None
    t_fft: Annotated[int | str | None, BeforeValidator(_t_fft)] = None
    band_width: Annotated[Number, Field(ge=0.001, le=16)] = 1.0
    statistic: Statistic = "peaks"
    noise_level: NoiseLevel = "two-way"
    peak_threshold: Annotated[Number, Field(ge=0.5, le=6)] = 2.5

    @property
    def votes(self) -> str:
        """What the peakmaps hold. The coherent statistic takes its amplitudes' sizes from power."""
        return "peaks" if self.statistic == "peaks" else "power"

    @field_validator("statistic")
    @classmethod
    def _whole_cells(cls, statistic: str, info: ValidationInfo) -> str:
        if statistic != "peaks" and info.data.get("k_f", 0) % 2:
            raise ValueError("has cells of half a bin; make search.k_f even")
        return statistic

    @field_validator("frequency")
    @classmethod
    def _searchable(cls, pair: tuple[float, float]) -> tuple[float, float]:
        if pair[0] < 1 or pair[1] > 8192 or pair[1] - pair[0] < 1e-5:
            raise ValueError("is empty or not within 1 to 8192 Hz; give [low, high] in Hz")
        return pair


class Glitches(Section):
    """Time-domain cleaning of strain."""

    remove: bool = True
    threshold: Annotated[Number, Field(ge=3)] = 6.0


class Vetoes(Section):
    """Cleaning of the peakmap."""

    known_lines: bool = True
    injections: bool = True
    persistence: bool = True
    no_doppler_hough: bool = True
    wandering_lines: bool = True
    line_threshold: Positive = 5.0
    wandering_threshold: Positive = 4.0
    second_search: bool = True
    lift: tuple[Range, ...] = ()


class Coincidence(Section):
    """Clustering, coincidences and ranking."""

    cluster_distance: Annotated[Number, Field(ge=0.5, le=10)] = 2.0
    distance: Annotated[Number, Field(ge=0.5, le=10)] = 3.0
    rank_width: Annotated[Number, Field(ge=0.001)] = 0.1
    keep: Annotated[Count, Field(ge=1)] = 2


class Verification(Section):
    """The tests of a coincidence."""

    p_value: Annotated[Number, Field(ge=0, lt=1)] = 1e-4


class Followup(Section):
    """The climb to full coherence."""

    per_band: Count = 20
    second_spindown: Annotated[Number, Field(ge=0)] = 0.0
    false_alarm: Probability = 1e-2


class Limits(Section):
    """Upper limits by injection."""

    compute: bool = False
    confidence: Annotated[Number, Field(ge=0.5, le=0.99)] = 0.95
    injections: Annotated[Count, Field(ge=40)] = 200
    seed: Count = 0


class Jobs(Section):
    """How the search is cut into jobs."""

    minutes: Positive = 60.0
    resource_factor: Positive = 1.0
    account: SlurmName | None = None
    partition: SlurmName | None = None


class Config(Section):
    """A whole search."""

    output: str
    datasets: Annotated[dict[str, Dataset], Field(min_length=1)]
    search: Search
    signals: tuple[Signal, ...] = ()
    injections: Paths = ()
    glitches: Glitches = Glitches()
    vetoes: Vetoes = Vetoes()
    coincidence: Coincidence = Coincidence()
    verification: Verification = Verification()
    followup: Followup = Followup()
    limits: Limits = Limits()
    jobs: Jobs = Jobs()
