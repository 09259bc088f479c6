"""Tables in ECSV, which keeps each column's unit and description."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import MaskedColumn, Table

from fhough.records.columns import Cell, Column
from fhough.store.atomic import replacing
from fhough.store.product import Product

_UNITS = {"": None, "GPS s": "s", "1/√Hz": "Hz(-1/2)"}


def _column(column: Column, values: Sequence[Cell]) -> MaskedColumn:
    return MaskedColumn(
        np.array([column.kind() if each is None else each for each in values], column.kind),
        name=column.name,
        mask=[each is None for each in values],
        unit=_UNITS.get(column.unit, column.unit),
        description=column.meaning.replace("√", "sqrt ").replace("²", "^2"),
    )


def write_ecsv(
    path: Path, columns: Sequence[Column], rows: Sequence[Mapping[str, Cell]], **meta: Any
) -> None:
    """Write rows in full precision. A lacking value is masked."""
    stamp = Product(str(path)).stamp("paper table")
    table = Table(
        [_column(column, [row.get(column.name) for row in rows]) for column in columns],
        meta={"fhough": stamp, **meta},
    )
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as out:
        table.write(out, format="ascii.ecsv")
