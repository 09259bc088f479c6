"""How a record's fields become a table's columns."""

import functools
import json
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from fhough.physics.parameters import HIGHER_AXES, Axis

DATASET = "DATASET"
"""Ends the name of a column that each dataset has. Its field maps datasets' names to values."""

Cell = float | int | str | bool | None
R = TypeVar("R", bound="Record")


class About(NamedTuple):
    """The annotation of a field."""

    meaning: str
    unit: str = ""
    name: str = ""  # of the column, if not the field's


@dataclass(frozen=True)
class Column:
    """One column of a table."""

    name: str
    kind: type  # float, int, str or bool
    unit: str
    meaning: str
    field: str
    nested: type["Record"] | None = None  # the field is a tuple of these, and the cell their JSON

    @property
    def of_each_dataset(self) -> bool:
        """Whether this stands for one column for each dataset."""
        return self.name.endswith(DATASET)


def _column(field: str, annotation: Any) -> Column:
    hint, about = typing.get_args(annotation)
    parts = [each for each in typing.get_args(hint) if each not in (type(None), ...)]
    kind = parts[-1] if parts else hint
    nested = kind if issubclass(kind, Record) else None
    name = about.name or field
    return Column(name, str if nested else kind, about.unit, about.meaning, field, nested)


class Record:
    """A dataclass whose fields are each `Annotated[type, About(...)]`. None is an empty cell."""

    @classmethod
    @functools.cache
    def declared(cls) -> tuple[Column, ...]:
        """A column for each field."""
        hints = typing.get_type_hints(cls, include_extras=True)
        return tuple(_column(field, annotation) for field, annotation in hints.items())

    @classmethod
    def columns(cls, datasets: Iterable[str] = ()) -> list[Column]:
        """The columns for a search of these datasets. Each dataset's own stand together."""
        shared = [column for column in cls.declared() if not column.of_each_dataset]
        each = [column for column in cls.declared() if column.of_each_dataset]
        own = [
            replace(column, name=column.name.replace(DATASET, name))
            for name in datasets
            for column in each
        ]
        place = cls.declared().index(each[0]) if each else 0
        return [*shared[:place], *own, *shared[place:]]

    def cells(self) -> dict[str, Cell]:
        """The values by their columns' names."""
        cells: dict[str, Cell] = {}
        for column in self.declared():
            value = vars(self)[column.field]
            if column.of_each_dataset:
                cells |= {column.name.replace(DATASET, name): x for name, x in value.items()}
            elif column.nested:
                cells[column.name] = json.dumps([each.cells() for each in value]) if value else ""
            else:
                cells[column.name] = value
        return cells

    @classmethod
    def from_cells(cls, cells: Mapping[str, Any]) -> Self:
        """The inverse of `cells`. A column that an earlier release lacked gets its default."""
        values: dict[str, Any] = {}
        for column in cls.declared():
            if column.of_each_dataset:
                prefix = column.name.removesuffix(DATASET)
                values[column.field] = {
                    name.removeprefix(prefix): value
                    for name, value in cells.items()
                    if name.startswith(prefix) and value is not None
                }
            elif column.nested:
                inner = json.loads(cells.get(column.name) or "[]")
                values[column.field] = tuple(map(column.nested.from_cells, inner))
            elif cells.get(column.name) is not None:
                values[column.field] = cells[column.name]
        return cls(**values)


def cells_of(rows: Iterable[Record]) -> list[dict[str, Cell]]:
    """Rows by their columns' names, as users read them from a file."""
    return [row.cells() for row in rows]


def unit_of(axis: Axis) -> str:
    """As the columns write it: Hz/s²."""
    return axis.unit.translate(str.maketrans("23456789", "²³⁴⁵⁶⁷⁸⁹", "^"))


def with_higher_spins(record: type[R]) -> type[R]:
    """Give a record, before it becomes a dataclass, a field for each of the `HIGHER_AXES`."""
    for axis in HIGHER_AXES:
        about = About(f"The {axis.words}.", unit_of(axis))
        record.__annotations__[axis.name] = Annotated[float, about]
        setattr(record, axis.name, 0.0)
    return record
