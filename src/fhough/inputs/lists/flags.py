"""The active segments of a data-quality flag, from LIGO_LW XML or DQSegDB's or GWOSC's JSON."""

import csv
import json
import re
from pathlib import Path
from typing import Annotated, Any
from xml.etree import ElementTree

import numpy as np
from pydantic import AliasChoices, BaseModel, Field, TypeAdapter, ValidationError

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.text import Notes, counted, over_limit, read_text

GPS_RANGE = (5e8, 2.1e9)
MOST_MEGABYTES, MOST_TAGS = 30, 100_000

_MALFORMED = (
    SyntaxError,
    ValueError,
    LookupError,
    TypeError,
    ArithmeticError,
    RuntimeError,
    csv.Error,
)
_Time = Annotated[float, Field(gt=GPS_RANGE[0], lt=GPS_RANGE[1])]


class _Flag(BaseModel):
    ifo: str | None = None  # as H1 or H1L1
    name: Any = Field("", validation_alias=AliasChoices("name", "id"))
    active: list[tuple[_Time, _Time]] = Field(validation_alias=AliasChoices("active", "segments"))
    metadata: dict[str, Any] | None = None

    @property
    def label(self) -> str:
        """As H1:READY. GWOSC writes H1_DATA."""
        name = str(self.name or "")
        return f"{self.ifo.upper()}:{name}" if self.ifo else re.sub(r"^([A-Z]\d)_", r"\1:", name)


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := {key.strip().lower(): value for key, value in pairs}) < len(pairs):
        raise ValueError("an object has a key twice")
    return found


def _json_flags(text: str) -> Any:
    content = json.loads(text, object_pairs_hook=_once)
    if isinstance(content, dict):
        return content.get("results", [content])
    return content if content and isinstance(content[0], dict) else [{"active": content}]


def _xml_rows(root: ElementTree.Element, name: str) -> list[dict[str, str]]:
    """Of a table. igwn_ligolw refuses the `ilwd:char` IDs that the database's clients write."""
    rows = []
    for table in root.iter("Table"):
        if table.get("Name", "").removesuffix(":table").split(":")[-1] == name:
            columns = [each.get("Name", "").split(":")[-1] for each in table.findall("Column")]
            text = " ".join(table.findtext("Stream", "").split())
            cells = next(csv.reader([text], escapechar="\\", skipinitialspace=True))
            cells = cells[:-1] if len(cells) % len(columns) and not cells[-1] else cells
            whole = zip(*[iter(cells)] * len(columns), strict=True)
            rows += [dict(zip(columns, row, strict=True)) for row in whole]
    return rows


def _xml_flags(text: str) -> Any:
    def key(row: dict[str, str]) -> str:
        return row.get("segment_def_id", "").split(":")[-1]

    root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    flags: dict[str, dict[str, Any]] = {
        key(row): {"ifo": row.get("ifos"), "name": row.get("name"), "active": []}
        for row in _xml_rows(root, "segment_definer")
    }
    for row in _xml_rows(root, "segment"):
        ends = ("start_time", "end_time")
        pair = [float(row[end]) + 1e-9 * float(row.get(f"{end}_ns") or 0) for end in ends]
        flags.setdefault(key(row), {"name": key(row), "active": []})["active"].append(pair)
    return list(flags.values())


def _flags(path: str | Path) -> list[_Flag]:
    text = read_text(path, MOST_MEGABYTES).strip()
    if text.count("<") > MOST_TAGS:
        raise over_limit(path, f"{MOST_TAGS:,} tags")
    form, parse = ("LIGO_LW XML", _xml_flags) if text.startswith("<") else ("JSON", _json_flags)
    try:
        return TypeAdapter(list[_Flag]).validate_python(parse(text))
    except ValidationError as error:
        fault = error.errors(include_input=False)[0]
        place, needed = ".".join(map(str, fault["loc"][1:])), "[start, end] pairs in GPS seconds"
        raise InputError(f"{path}: {place}: {fault['msg']}; a flag has `active` {needed}") from None
    except _MALFORMED as error:
        raise InputError(f"{path}: is truncated or not valid {form}: {error!s:.200}") from None


def read_flag(path: str | Path, detector: str, notes: Notes) -> Floats:
    """The active segments (n, 2) in GPS s of the one flag that a file has for `detector`."""
    every = _flags(path)
    ours = [flag for flag in every if detector in flag.label.split(":")[0] or ":" not in flag.label]
    # A query's answer lists the flags that were asked for beside its result.
    flags = [flag for flag in ours or every if flag.name == "RESULT"] or ours or every
    names, pairs = sorted({f.label for f in flags}), np.array([p for f in flags for p in f.active])
    bad = any((flag.metadata or {}).get("active_indicates_ifo_badness") is True for flag in flags)
    for wrong, fault in (
        (len(names) > 1, f"holds several flags ({', '.join(names[:5])})"),
        (bad, "marks bad times (active_indicates_ifo_badness)"),
        (not len(pairs), "has no active segments"),
        (np.any(np.diff(pairs) < 0), "has a segment that ends before it starts"),
    ):
        if wrong:
            raise InputError(f"{path}: {fault}; give just one flag, that marks the times to use")
    notes.warnings += [f"{path}: {names[0]} is not a flag of {detector}"] * (not ours)
    of_flag = f" of {names[0]}" * bool(names[0])
    notes.read.append(f"{Path(path).name}: {counted(len(pairs), 'active segment')}{of_flag}")
    return pairs
