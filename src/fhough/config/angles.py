"""Angles as astronomers type them. A bare number is in radians."""

import math
import warnings
from functools import partial
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from fhough.config.values import not_boolean


class _Kind(NamedTuple):
    unit: str  # of 23:23:27.9, which names none
    lowest: float  # rad
    highest: float
    examples: str


_KINDS = {
    "ra": _Kind("hourangle", -6.2832, 6.2832, "23:23:27.9, 23h23m27.9s or 350.87 deg"),
    "dec": _Kind("deg", -1.5708, 1.5708, "+58:48:42, +58d48m42s or 58.81 deg"),
    "radius": _Kind("deg", 0, 3.1416, "0:30:00, 30 arcmin or 0.5 deg"),
}


def _parsed(text: str, unit: str) -> float:
    """Radians, or NaN if `text` is no angle."""
    from astropy.coordinates import Angle  # slow, so only when a number will not do

    with warnings.catch_warnings():
        warnings.simplefilter("error")  # astropy only warns of 60 minutes
        for spelling in (text, text.lower()):  # a final S is south, and a final s seconds
            try:
                return float(Angle(spelling.strip(), unit=unit).radian)
            except (ValueError, Warning):
                continue
    return math.nan


def radians(key: str, value: Any) -> float:
    """The angle for `ra`, `dec` or `radius`. A `ValueError` has words that follow the value."""
    kind = _KINDS[key]
    value = not_boolean(value)
    try:
        angle = float(value)
    except (TypeError, ValueError, OverflowError):
        angle = _parsed(value, kind.unit) if isinstance(value, str) else math.nan
    if math.isnan(angle):
        raise ValueError(f"is not an angle; give radians, or write it as {kind.examples}")
    if not kind.lowest <= angle <= kind.highest:
        raise ValueError(
            f"is not within {kind.lowest:g} to {kind.highest:g} rad; a bare number is radians, "
            f"and other units are written as {kind.examples}"
        )
    return angle


RightAscension = Annotated[float, BeforeValidator(partial(radians, "ra"))]
Declination = Annotated[float, BeforeValidator(partial(radians, "dec"))]
Radius = Annotated[float, BeforeValidator(partial(radians, "radius"))]
