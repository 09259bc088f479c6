"""The keys of a named position."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from fhough.config.angles import Declination, RightAscension
from fhough.config.values import Positive, Section


class Target(Section):
    """A star whose position is known, in ICRS radians."""

    name: Annotated[str, Field(pattern=r"\S", max_length=100, coerce_numbers_to_str=True)]
    ra: RightAscension
    dec: Declination
    age: Positive | None = None  # years
    distance: Positive | None = None  # kpc

    @property
    def folder(self) -> str:
        """Its name as one that any disk and shell takes."""
        return re.sub(r"[^A-Za-z0-9_.+-]|^[.-]", "_", self.name.strip())


def _listed(value: Any) -> Any:
    """Targets may also stand under their names."""
    if isinstance(value, dict) and all(isinstance(each, dict) for each in value.values()):
        return [{"name": name} | keys for name, keys in value.items()]
    return [value] if isinstance(value, dict) else value


Targets = Annotated[
    Annotated[tuple[Target, ...], Tag("")] | Annotated[str, Tag("file")],
    Discriminator(lambda value: "file" if isinstance(value, str) else ""),
    BeforeValidator(_listed),
]
"""A list of them, or the path of a table."""
