"""The kinds of value that config keys take, and what all sections share."""

import re
from datetime import date, datetime
from typing import Annotated, Any

import humanfriendly
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)


def lowered(value: Any) -> Any:
    """Text in lower case; any other value as it is."""
    return value.strip().lower() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def not_boolean(value: Any) -> Any:
    """Refuse true and false, which would pass for 1 and 0. A typeset minus sign is a minus."""
    if isinstance(value, bool):
        raise ValueError("is not a number; give one")
    return value.replace("\u2212", "-") if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    """1e3 is a count too."""
    return float(value) if re.fullmatch(r"[\d.]+[eE]\+?\d{1,2}", str(value)) else not_boolean(value)


def _minutes(value: Any) -> Any:
    """From minutes, from Slurm's ways to write a time, or from text such as 2 h or 90 min."""
    text = str(value).strip()
    if re.fullmatch(r"\d+:\d+", text):
        raise ValueError("may be minutes:seconds or hours:minutes; write all three, as 1:30:00")
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+)(?::([0-5]?\d))?(?::([0-5]?\d))?", text):
        days, hours, minutes, seconds = (int(each or 0) for each in clock.groups())
        return value if text.isdigit() else 1440 * days + 60 * hours + minutes + seconds / 60
    if isinstance(value, str) and text[-1:].isalpha():
        try:
            return humanfriendly.parse_timespan(text) / 60
        except humanfriendly.InvalidTimespan:
            raise ValueError("is not a run time; give minutes, 1:30:00, 2-00:00:00 or 2h") from None
    return not_boolean(value)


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
    return not_boolean(value)


def _plausible_gps(value: float) -> float:
    if not 5e8 < value < 2.1e9:
        raise ValueError("is not a time between 1996 and 2046; give GPS seconds or a UTC date")
    return value


def _after_start(end: float | None, info: ValidationInfo) -> float | None:
    start = info.data.get("start")
    if start is not None and end is not None and end <= start:
        raise ValueError(f"is not after start (GPS {start:.0f}); swap or correct them")
    return end


Number = Annotated[float, BeforeValidator(not_boolean)]
Positive = Annotated[Number, Field(gt=0)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Minutes = Annotated[float, BeforeValidator(_minutes), Field(gt=0)]
Range = Annotated[tuple[Number, Number], BeforeValidator(_two_numbers), AfterValidator(_ordered)]
Gps = Annotated[float, BeforeValidator(_gps), AfterValidator(_plausible_gps)]
End = Annotated[Gps | None, AfterValidator(_after_start)]
Paths = Annotated[tuple[str, ...], BeforeValidator(_listed)]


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
        tidy = {lowered(key): value for key, value in given.items()}
        if len(tidy) < len(given):
            raise ValueError("has one key in two letter cases; remove one")
        return {k: v for k, v in tidy.items() if v is not None or k not in cls.model_fields}
