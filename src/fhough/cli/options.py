"""What several commands' options share."""

import math
from typing import Any

import click

from fhough.errors import InputError


class Between(click.FloatRange):
    """Click's own lets NaN through, since it is neither too small nor too large."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """The number."""
        if math.isnan(number := super().convert(value, param, ctx)) and param:
            raise InputError(f"{param.opts[0]}: nan is not a number")
        return number
