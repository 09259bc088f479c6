"""Every key of the config, with its default. docs/config.md is checked against this file."""

import math
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

DETECTOR_NAMES = ("H1", "L1", "V1", "K1", "G1")


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("is not a number; give one")
    return value


def _two_numbers(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("is not a range; write it as [low, high]")
    return value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"is reversed; write [{pair[1]:.10g}, {pair[0]:.10g}]")
    return pair


def _gps(value: Any) -> Any:
    """GPS seconds from a number or a UTC date."""
    if isinstance(value, str):
        try:
            return float(value)
        except ValueError:
            try:
                value = datetime.fromisoformat(value.upper().removesuffix("UTC").strip())
            except ValueError:
                raise ValueError(
                    "is neither GPS seconds nor a UTC date; write 1238166018 or 2019-04-01 15:00:00"
                ) from None
    if isinstance(value, date):
        from fhough.physics.timescales import gps_from_utc

        return gps_from_utc(datetime.fromisoformat(value.isoformat()))
    return _number(value)


def _plausible_gps(value: float) -> float:
    if not 5e8 < value < 2.1e9:
        raise ValueError("is not a time between 1996 and 2046; give GPS seconds or a UTC date")
    return value


def _detector(value: str) -> str:
    if value.strip().upper() not in DETECTOR_NAMES:
        raise ValueError(f"is not a known detector; use one of {', '.join(DETECTOR_NAMES)}")
    return value.strip().upper()


def _t_fft(value: Any) -> Any:
    if _lower(value) in (None, "recent", "table1", "table2"):
        return _lower(value)
    try:
        seconds = float(_number(value))
    except (TypeError, ValueError):
        seconds = 0.0
    if not (seconds >= 2 and seconds.is_integer()):
        raise ValueError("is not an FFT length; give whole seconds, or recent, table1 or table2")
    return int(seconds)


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Count = Annotated[int, BeforeValidator(_number), Field(ge=0)]
Range = Annotated[tuple[Number, Number], BeforeValidator(_two_numbers), AfterValidator(_ordered)]
Gps = Annotated[float, BeforeValidator(_gps), AfterValidator(_plausible_gps)]
Paths = Annotated[tuple[str, ...], BeforeValidator(_listed)]
RightAscension = Annotated[Number, Field(ge=-2 * math.pi, le=6.2832)]
Declination = Annotated[Number, Field(ge=-1.5708, le=1.5708)]
SlurmName = Annotated[str, Field(pattern=r"^\w[\w.,@+-]*$", coerce_numbers_to_str=True)]
Format = Annotated[Literal["sft", "strain", "sfdb09", "simulated"], BeforeValidator(_lower)]
Statistic = Annotated[Literal["peaks", "power"], BeforeValidator(_lower)]


class Settings(BaseModel):
    """Unchangeable values that refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Section(Settings):
    """Part of a config: keys are in any letter case, and an empty value means the default."""

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        tidy = {_lower(key): value for key, value in given.items()}
        if len(tidy) < len(given):
            raise ValueError("has one key in two letter cases; remove one")
        return {k: v for k, v in tidy.items() if v is not None or k not in cls.model_fields}


class Dataset(Section):
    """Data of one detector."""

    format: Format
    files: Paths = ()
    detector: Annotated[str, AfterValidator(_detector)] | None = None
    start: Gps | None = None
    end: Gps | None = None
    channel: str | None = None
    quality: Paths = ("DATA",)
    segments: Paths = ()
    lines: Paths = ()
    noise: Positive | None = None
    asd: str | None = None
    seed: Count = 0

    @field_validator("end")
    @classmethod
    def _after_start(cls, end: float | None, info: ValidationInfo) -> float | None:
        start = info.data.get("start")
        if start is not None and end is not None and end <= start:
            raise ValueError(f"is not after start (GPS {start:.0f}); swap or correct them")
        return end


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


class SkyRegion(Section):
    """A disc on the sky, in ICRS radians."""

    ra: RightAscension
    dec: Declination
    radius: Annotated[Number, Field(ge=0, le=3.1416)]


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
    peak_threshold: Annotated[Number, Field(ge=0.5, le=6)] = 2.5

    @field_validator("statistic")
    @classmethod
    def _whole_cells(cls, statistic: str, info: ValidationInfo) -> str:
        if statistic == "power" and info.data.get("k_f", 0) % 2:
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
