"""Tables of named positions, with their ages and distances."""

import re
from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from fhough.config.targets import Target
from fhough.errors import InputError
from fhough.inputs.lists.header import Kind, factor
from fhough.inputs.lists.rows import Row, split_table
from fhough.inputs.text import Notes, counted, head_of, parse_number, read_text

_EPOCH = r"( ?(j ?2000( 0)?|icrs|j))?"
_KIND = Kind(
    {
        "name": r"((source|target|object|snr) )?name|source|target|object|snr|remnant",
        "ra": rf"(ra|r a|right ascension|alpha){_EPOCH}|radeg",
        "dec": rf"(de|dec|decl|declination|delta){_EPOCH}|dec?deg",
        "age": r"age|tau",
        "distance": r"d|dist(ance)?",
    },
    [("name", "ra", "dec")],
    lambda _: (),
    {"ra": "rad", "dec": "rad", "age": "yr", "distance": "kpc"},
)
_NO_UNIT = re.compile(rf"(?i){_EPOCH}|h+\W*m+\W*s[s.]*|[+-]?d+\W*m+\W*s[s.]*")
_EMPTY = ("", "-", "--", "---", "...", "\u2014", "\u2013", "\u2026", "?", "nan", "n/a", "none")
_PLAUSIBLE = {"age": (20, 1e11), "distance": (0.01, 100)}  # so that no kyr or pc goes unnoticed


def _value(row: Row, role: str, cell: str, unit: str) -> str | float | None:
    """A cell as the config would have it."""
    if cell.lower() in _EMPTY:
        if role not in _PLAUSIBLE:
            raise row.refuse(f"`{role}` is empty; give it, or start the line with #")
        return None
    if role == "name":
        return " ".join(cell.split())
    if role in _PLAUSIBLE and (own := re.fullmatch(r"(.*\d) *([A-Za-z]{2,})", cell)):
        cell, unit = own.groups()
    if role in _PLAUSIBLE and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise row.refuse(f"the mark in {cell} may part thousands or decimals; use decimal points")
    number, wanted = parse_number(cell.replace(",", ".")), _KIND.units[role]
    if number is None and role not in _PLAUSIBLE:
        return cell.replace(",", ".")
    if number is None:
        raise row.refuse(f"`{role}` {cell!r} is not one number; give one, or leave it empty")
    if not _NO_UNIT.fullmatch(unit):
        if not (scale := factor(unit, wanted) or factor(unit, "h") * factor("hourangle", wanted)):
            raise row.refuse(f"{unit!r} is no unit of `{role}`; give it in {wanted}")
        return number * scale
    if role in _PLAUSIBLE and not _PLAUSIBLE[role][0] <= number <= _PLAUSIBLE[role][1]:
        raise row.refuse(f"`{role}` {cell} is hardly in {wanted}; name its unit in the header")
    return number


def _stated_units(path: str | Path, names: Sequence[str]) -> list[str]:
    """Those that stand in ECSV's comments, or in a name such as VizieR's RAdeg."""
    if not head_of(path).startswith("# %ECSV"):
        return ["deg" * name.lower().endswith("deg") for name in names]
    from astropy.table import Table  # slow, and few tables need it

    try:
        table = Table.read(read_text(path).splitlines(), format="ascii.ecsv")
        return [str(table[name].unit or "") for name in names]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is not valid ECSV: {str(error).splitlines()[0]}") from None


def read_targets(path: str | Path, notes: Notes | None = None) -> list[Target]:
    """Those of a table with a header."""
    header, rows = split_table(path, _KIND)
    meanings = list(map(_KIND.meaning, header.cells))
    stated = _stated_units(path, header.cells)
    meanings = [(role, unit or own) for (role, unit), own in zip(meanings, stated, strict=True)]
    roles = [role for role, _ in meanings if role in _KIND.names]
    if not _KIND.layout(roles) or len(set(roles)) < len(roles):
        raise InputError(f"{path}: needs a header with one column each of `name`, `ra` and `dec`")
    found = []
    for row in rows:
        if len(row.cells) != len(meanings) and (
            not row.delimiter or any(row.cells[len(meanings) :])
        ):
            raise row.refuse(
                f"has {counted(len(row.cells), 'cell')} under {len(meanings)} names; part the "
                "columns with commas, or put quotes about a name with spaces"
            )
        keys = {
            role: _value(row, role, row.cell(k), unit)
            for k, (role, unit) in enumerate(meanings)
            if role in roles
        }
        try:
            found.append(Target.model_validate(keys))
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ")
            raise row.refuse(
                f"`{fault['loc'][0]}` {keys[str(fault['loc'][0])]!r}: {cause}"
            ) from None
    others = [name for name, (role, _) in zip(header.cells, meanings, strict=True) if not role]
    read = f"{Path(path).name}: {counted(len(rows), 'target')} with `{', '.join(roles)}`"
    (notes or Notes()).read.append(read + f"; not used: {', '.join(others)}" * bool(others))
    return found
