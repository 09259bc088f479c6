"""Tables of numbers. Columns are found by a header's names, or else by their order."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fhough.arrays import Array, Floats
from fhough.inputs.lists.header import OTHER, Kind, factor
from fhough.inputs.lists.rows import NOT_A_ROW, Row, split_table
from fhough.inputs.text import Notes, counted, parse_number

_MOST_COLUMNS = 7  # LIGO's lists of lines; more are remarks
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.\s])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")  # as 1,083.6


def _number(cell: str) -> float | None:
    if (grouped := _GROUPED.fullmatch(cell)) and (grouped[2] or grouped[3]):
        cell = cell.replace(grouped[1], "")
    return np.nan if cell.lower() in ("nan", "inf") else parse_number(cell.replace(",", "."))


def _width(row: Row, first: int) -> int:
    """How many numbers follow each other from column `first`."""
    return [*map(_number, row.cells[first:]), None].index(None)


@dataclass(frozen=True)
class Table:
    """Rows, and for each role its column, and what turns that into Hz or s."""

    rows: list[Row]
    columns: dict[str, int]
    factors: dict[str, float]

    def words(self, role: str) -> list[str]:
        """A column as it was written."""
        return [row.cell(self.columns[role]) for row in self.rows]

    def values(self, role: str, *, gaps: bool = False) -> Floats:
        """A column of numbers (n,), in Hz or s. With `gaps`, an empty cell, NaN or inf gives 0."""
        words = ["0" if gaps and w.lower() in ("", "nan", "inf") else w for w in self.words(role)]
        values = np.array(list(map(_number, words)), float)
        self.refuse_any(np.isnan(values), lambda k: f"`{role}` {words[k]!r} {NOT_A_ROW}")
        # Semicolons come with decimal commas, and with points between thousands of seconds.
        shown = r"," if self.rows[0].delimiter == ";" else r"(^0|\d{4}),|,(?!\d{3}$)"
        commas = any(re.search(shown, word) for word in words)
        mark = r"\." if commas or (shown == "," and role == "duration") else ","
        self.refuse_any(
            np.array([bool(re.fullmatch(rf"[1-9]\d{{0,2}}{mark}\d{{3}}", word)) for word in words]),
            lambda k: f"the mark in {words[k]} may part thousands or decimals; use decimal points",
        )
        return np.asarray(values * self.factors.get(role, 1.0))

    def refuse_any(self, wrong: Array, cause: Callable[[int], str]) -> None:
        """Refuse the first row that is `wrong`, with the cause for its index."""
        if wrong.any():
            raise self.rows[int(wrong.argmax())].refuse(cause(int(wrong.argmax())))


def _by_order(rows: list[Row], kind: Kind, index_named: bool) -> list[str]:
    """The roles of rows that all have as many numbers, after any index."""
    counts = {row.cell(0) for row in rows} == set(map(str, range(max(len(rows), 2))))  # as pandas
    first = int((counts or index_named) and _width(rows[0], 0) > min(map(len, kind.layouts)))
    widths = [min(_width(row, first), _MOST_COLUMNS) for row in rows]
    width, longer = max(widths), (row for row in rows if _width(row, first) > min(widths))
    if 2 <= min(widths) == width - 1 and all(row.cell(first + width).isalpha() for row in longer):
        width -= 1  # the last begins a remark, as in `59.9 60.1 60 Hz mains`
    for row, own in zip(rows, widths, strict=True):
        if own < max(width, 1):
            word = f"cell {first + own + 1}, {row.cell(first + own)!r},"
            raise row.refuse(f"{word} {NOT_A_ROW}; all rows need the same columns")
    values = np.array([list(map(_number, row.cells[first : first + width])) for row in rows])
    try:
        return [OTHER] * first + list(kind.by_order(values))
    except ValueError as error:
        raise rows[0].refuse(f"has {counted(width, 'number')}; {error}") from None


def _check_rest(rows: list[Row], roles: list[str], lone: bool) -> None:
    """Refuse what is not read, and yet may belong to the numbers. One may be `lone` in its row."""
    for row in rows:
        # A decimal comma pushes digits under the name of a remark.
        known = roles[:-1] if roles[-1] == OTHER and len(row.cells) > len(roles) else roles
        remark = " ".join(c for k, c in enumerate(row.cells) if k >= len(known) or not known[k])
        if re.match(r"(?i) *[kmu]hz\b" + r"|(hz|to|\W)*\d" * lone, remark):
            raise row.refuse(
                f"{remark[:30]!r} may be a unit, a width, decimals or the end of a band; name each "
                "column as the manual does, give plain numbers, or put # before a remark"
            )


def read_table(path: str | Path, kind: Kind, notes: Notes | None = None) -> Table:
    """A table that has one of the layouts of its `kind`."""
    header, rows = split_table(path, kind)
    named, units = zip(*map(kind.meaning, [*header.cells, ""]), strict=True)
    if longer := next((row for row in rows if _width(row, 0) >= len(named)), None):
        if kind.layout(named) and any(units):
            raise longer.refuse("has more numbers than there are names; name each column")
        header, named = Row("", []), ("",)  # it is only a title
    roles = list(named[:-1]) if kind.layout(named) else _by_order(rows, kind, named[0] == OTHER)
    table = Table(rows, {role: roles.index(role) for role in roles if role not in ("", OTHER)}, {})
    for role, k in table.columns.items():
        stated, unit = kind.meaning(header.cell(k))
        if roles.count(role) > 1 or stated not in ("", OTHER, role):
            raise header.refuse(f"it is not clear which column is `{role}`; name just one so")
        table.factors[role] = factor(unit, kind.units[role]) if unit and role in kind.units else 1
        if not table.factors[role]:
            raise header.refuse(f"{unit!r} is no unit of `{role}`; give it in {kind.units[role]}")
    _check_rest(rows, roles, len(table.columns) == 1)
    read = f"{counted(len(rows), 'row')} of `{', '.join(table.columns)}`"
    (notes or Notes()).read.append(f"{Path(path).name}: {read}")
    return table
