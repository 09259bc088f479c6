"""What the names above a table's columns mean."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fhough.inputs.lists.rows import Row, cut, number_in

INDEX, OTHER = "index", "other"
"""The roles of a column of row numbers, and of one that is known not to matter."""

_COMMON = {
    INDEX: r"|index|idx|id|no|nr|row|seg(ment)?( ?(id|no|number))?|unnamed \d+",
    OTHER: r"(remark|comment|note|name|label|reason|cause|source|origin|description)s?",
}
_UNITS = {"hz": 1, "khz": 1e3, "mhz": 1e-3, "uhz": 1e-6, "\u03bchz": 1e-6}
_UNITS |= {"s": 1, "sec": 1, "seconds": 1, "h": 3600, "hours": 3600, "days": 86400}
_PROSE = re.compile(r"\b(and|of|the|in|for|with|list|lines|bands|ranges|segments|table|curve)\b")
_SPACED_NAME = re.compile(
    r"""("[^"]*"|(?:gps|line|half)\ +\w+(?:\ +time\b)?|\w+\ +time\b
    |(?:left|right)\ +(?:width|wing)\b|(?:low|high|min|max|start|end)\ +freq\w*|[^\s(\[]+)
    (\ *[(\[][^\s]*[)\]])?""",
    re.IGNORECASE | re.VERBOSE,
)


@dataclass(frozen=True)
class Header:
    """A line of names."""

    row: Row
    roles: list[str]  # of each column; empty where the name is not known
    units: list[float]  # of each column, in Hz or s
    certain: bool  # False if it may be a title or a comment that only looks like names
    numbered: bool  # as pandas heads columns that have no names: 0, 1, 2

    def columns(self) -> dict[str, int]:
        """The column of each role."""
        return {role: self.roles.index(role) for role in self.roles if role}


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def unit_of(name: str) -> float | None:
    """The unit that a name ends in, as in `width [mHz]`."""
    words = _words(name)
    return _UNITS.get(words[-1]) if words else None


def _role(name: str, names: Mapping[str, str]) -> str:
    words = _words(re.sub(r"(?<=\w)\s*[(\[].*", "", name))
    plain = " ".join(words[:-1] if len(words) > 1 and words[-1] in _UNITS else words)
    plain = plain.removesuffix(" in")
    known = (*names.items(), *_COMMON.items())
    return next((role for role, pattern in known if re.fullmatch(pattern, plain)), "")


def read_header(
    path: str | Path, number: int, text: str, names: Mapping[str, str], *, commented: bool
) -> Header | None:
    """A line as names of columns, if it can be that. `names` has a pattern for each role."""
    bare = re.sub(r'"[^"]*"|\([^()]*\)|\[[^][]*\]', "", text).rstrip()
    separator = max(";,\t", key=bare.count) if re.search("[;,\t]", bare) else ""
    row = cut(path, number, text, separator)
    if not separator:
        if _PROSE.search(bare.lower()):
            return None
        row.cells = [found[0].strip("\"'") for found in _SPACED_NAME.finditer(text)]
    elif separator == "\t":  # several may stand for one, to align the columns
        row.cells = row.cells[:1] + [cell for cell in row.cells[1:] if cell]
    while row.cells and not row.cells[-1]:
        row.cells.pop()
    named = row.cells[row.indent :]
    numbered = named == [str(k) for k in range(len(named))]
    if numbered:
        roles = [INDEX] * row.indent + [""] * len(named)
    elif any(number_in(cell) is not None for cell in named):
        return None
    else:
        roles = [_role(cell, names) for cell in row.cells]
    units = [unit_of(cell) or 1.0 for cell in row.cells]
    return Header(row, roles, units, bool(separator) and not commented, numbered) if named else None
