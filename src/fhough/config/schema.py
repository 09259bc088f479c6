"""The config's sections, with each key's default. docs/config.md is checked against them."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from fhough.config.angles import Declination, Radius, RightAscension
from fhough.config.datasets import Dataset
from fhough.config.simulation import Signal
from fhough.config.targets import Target, Targets
from fhough.config.values import (
    Count,
    Gps,
    Minutes,
    Number,
    Paths,
    Positive,
    Probability,
    Range,
    Section,
    lowered,
    not_boolean,
)
from fhough.physics.braking import spin_ranges
from fhough.physics.parameters import HIGHER_AXES, SPIN_AXES, Axis


def _for_each_block(value: Any, check: Callable[[Any], int]) -> Any:
    """One number, or one for each of some frequency blocks, which are named by their tops (Hz)."""
    if not isinstance(value, dict):
        return check(value)
    if not all(str(top).isdigit() for top in value):
        raise ValueError("has a key that is no block's top frequency; write it as {128: ...}")
    return {int(top): check(each) for top, each in value.items()}


def _t_fft(value: Any) -> Any:
    if lowered(value) in (None, "recent", "table1", "table2"):
        return lowered(value)
    return _for_each_block(value, _seconds)


def _whole(value: Any) -> int:
    """The whole number that `value` is, or 0."""
    try:
        number = float(not_boolean(value))
    except (TypeError, ValueError):
        return 0
    return int(number) if number.is_integer() else 0


def _seconds(value: Any) -> int:
    if _whole(value) < 2:
        raise ValueError("is not an FFT length; give whole seconds, or recent, table1 or table2")
    return _whole(value)


def _candidates(value: Any) -> int:
    if _whole(value) < 1:
        raise ValueError("is not a number of candidates; give a whole number from 1 on")
    return _whole(value)


def _kept(value: Any) -> Any:
    return None if value is None else _for_each_block(value, _candidates)


BRAKING_INDICES = (2.0, 7.0)
"""The usual range, from a particle wind to r-modes."""

SlurmName = Annotated[str, Field(pattern=r"^\w[\w.,@+-]*$", coerce_numbers_to_str=True)]
NoiseLevel = Annotated[Literal["two-way", "ar"], BeforeValidator(lowered)]
Statistic = Annotated[Literal["peaks", "power", "coherent"], BeforeValidator(lowered)]


class SkyRegion(Section):
    """A disc on the sky, in ICRS radians. Text such as 23:23:27.9 or 350.87 deg is converted."""

    ra: RightAscension
    dec: Declination
    radius: Radius


class _Templates(Section):
    second_spindown: Range | None = None
    sky: SkyRegion | None = None
    k_f: Annotated[Count, Field(ge=1, le=40)] = 10
    k_sky: Annotated[Positive, Field(le=100)] = 1.0
    budget: Positive = 1.0

    @property
    def directed(self) -> bool:
        """Whether exactly one position is searched."""
        return self.sky is not None and self.sky.radius == 0

    @property
    def higher(self) -> dict[Axis, tuple[float, float]]:
        """The ranges of those `HIGHER_AXES` that are searched."""
        return {axis: ends for axis in HIGHER_AXES if (ends := getattr(self, axis.key))}


class Grid(_Templates):
    """What the transform searches at each frequency, and how finely."""

    spindown: Range

    @property
    def ranges(self) -> dict[Axis, tuple[float, float]]:
        """Of every spin-down that is searched."""
        return {SPIN_AXES[1]: self.spindown} | self.higher


class SearchSettings(_Templates):
    """The parameter space and the statistic."""

    frequency: Range
    spindown: Range | None = None
    age: Positive | None = None
    braking_index: Range | None = None
    distance: Positive | None = None
    k_f: Annotated[Count, Field(ge=10, le=40)] = 10  # block maps round to fine bins three times
    ref_time: Gps | None = None
    t_fft: Annotated[int | str | dict[int, int] | None, BeforeValidator(_t_fft)] = None
    kept: Annotated[int | dict[int, int] | None, BeforeValidator(_kept)] = None
    band_width: Annotated[Number, Field(ge=0.001, le=16)] = 1.0
    statistic: Statistic = "coherent"
    noise_level: NoiseLevel = "two-way"
    peak_threshold: Annotated[Number, Field(ge=0.5, le=6)] = 2.5

    @property
    def votes(self) -> str:
        """What the peakmaps hold. The coherent statistic takes its amplitudes' sizes from power."""
        return "peaks" if self.statistic == "peaks" else "power"

    def grid(self, band: tuple[float, float]) -> Grid:
        """The settings for a band (Hz). Without `spindown`, both ranges follow from the age."""
        values = {name: getattr(self, name) for name in Grid.model_fields}
        if self.spindown is None and self.age is not None:
            indices = self.braking_index or BRAKING_INDICES
            values |= spin_ranges(band, self.age, indices)
        return Grid(**values)

    def towards(self, target: Target) -> "SearchSettings":
        """The same search of one target."""
        sky = SkyRegion(ra=target.ra, dec=target.dec, radius=0)
        return self.model_copy(update={"sky": sky, "age": target.age, "distance": target.distance})

    @field_validator("braking_index")
    @classmethod
    def _slowing(cls, pair: tuple[float, float] | None) -> tuple[float, float] | None:
        if pair and pair[0] <= 1:
            raise ValueError("does not lie above 1, where an age bounds the spin-down; try [2, 7]")
        return pair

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

    per_band: Count | None = None
    second_spindown: Annotated[Number, Field(ge=0)] = 0.0
    false_alarm: Probability = 1e-2

    def rows_in(self, band: tuple[float, float]) -> int:
        """How many rows of a band (Hz) are followed up, besides the loud ones."""
        return round(20 * max(band[1] - band[0], 1)) if self.per_band is None else self.per_band

    @property
    def higher(self) -> dict[Axis, float]:
        """The `HIGHER_AXES` that it frees, each with how far."""
        return {axis: most for axis in HIGHER_AXES if (most := getattr(self, axis.key, 0))}


class Background(Section):
    """The search on a false Earth, which measures false alarms."""

    share: Annotated[Number, Field(ge=0, le=1)] = 0.1


class Limits(Section):
    """Upper limits by injection."""

    compute: bool = False
    confidence: Annotated[Number, Field(ge=0.5, le=0.99)] = 0.95
    injections: Annotated[Count, Field(ge=40)] = 200
    seed: Count = 0
    frequencies: tuple[Range, ...] = ()
    calibration_error: Annotated[Number, Field(ge=0, lt=1)] | None = None

    def wanted_in(self, band: tuple[float, float]) -> bool:
        """Whether a band (Hz) is to have a limit. A range of no width names the band about it."""
        chosen = self.frequencies or (band,)
        return self.compute and any(
            low < band[1] and (high > band[0] or low == band[0]) for low, high in chosen
        )


class Paper(Section):
    """The tables and figures to publish."""

    curves: Paths = ()


class Jobs(Section):
    """How the search is cut into jobs."""

    minutes: Minutes = 60.0
    resource_factor: Positive = 1.0
    max_minutes: Annotated[Minutes, Field(ge=1)] | None = None
    max_memory_gb: Positive | None = None
    download_gb: Positive = 20.0
    account: SlurmName | None = None
    partition: SlurmName | None = None

    @property
    def seconds(self) -> float:
        """What jobs are cut to: within the cluster's limit even if they take four times as long."""
        allowed = (
            self.max_minutes / (4 * self.resource_factor) if self.max_minutes else self.minutes
        )
        return 60 * min(self.minutes, allowed)

    def fitting(self, size: float, most: float) -> float:
        """How many things of `size` bytes a job may hold besides its fixed needs, up to `most`."""
        if self.max_memory_gb is None:
            return most
        return min(max(1e9 * (self.max_memory_gb / self.resource_factor - 1.4), 1e8) / size, most)


class Config(Section):
    """A whole search."""

    output: str
    datasets: Annotated[dict[str, Dataset], Field(min_length=1)]
    search: SearchSettings
    targets: Targets = ()
    signals: tuple[Signal, ...] = ()
    injections: Paths = ()
    glitches: Glitches = Glitches()
    vetoes: Vetoes = Vetoes()
    coincidence: Coincidence = Coincidence()
    verification: Verification = Verification()
    followup: Followup = Followup()
    background: Background = Background()
    limits: Limits = Limits()
    jobs: Jobs = Jobs()
    paper: Paper = Paper()
