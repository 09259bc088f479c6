"""The active segments of a data-quality flag, from LIGO_LW XML or DQSegDB's or GWOSC's JSON."""

import csv
import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.text import DEEPEST, Notes, counted, over_limit, parse_number, read_text

GPS_RANGE = (5e8, 2.1e9)
MOST_MEGABYTES = 30


class _Flag(NamedTuple):
    detectors: str  # as H1 or H1L1; may be empty
    name: str
    active: Any  # pairs of GPS times, not yet checked
    bad: bool = False  # whether it marks the times to avoid


def _check_depth(path: str | Path, steps: Any) -> None:
    """`steps` are 1 where a level opens and -1 where one closes."""
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > DEEPEST:
        raise over_limit(path, f"{DEEPEST} levels of nesting")


def _json_flags(path: str | Path, text: str) -> list[_Flag]:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = {key.strip().lower(): value for key, value in pairs}
        if len(found) < len(pairs):
            raise InputError(f"{path}: has a key twice in one object; keep one")
        return found

    marks = np.frombuffer(re.sub(r'"(?:[^"\\\n]|\\.)*+"?', "", text).encode(), np.uint8)
    opens, closes = ((marks == ord(a)) | (marks == ord(b)) for a, b in ("[{", "]}"))
    _check_depth(path, opens.astype(np.int8) - closes)
    try:
        content = json.loads(text, object_pairs_hook=once, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: is truncated or not valid JSON: {error.msg}"
        ) from None
    if isinstance(content, dict):
        content = content.get("results", [content])
    if not isinstance(content, list) or not all(isinstance(each, dict) for each in content):
        return [_Flag("", "", content)]
    flags = []
    for each in content:
        if not each.keys() & {"active", "segments"}:
            raise InputError(f"{path}: has no list `active` or `segments`; give a flag's segments")
        detectors, name = str(each.get("ifo") or ""), str(each.get("name") or each.get("id") or "")
        if not detectors and (gwosc := re.fullmatch(r"([A-Z]\d)[_:](.*)", name)):
            detectors, name = gwosc.groups()
        about = each.get("metadata")
        bad = isinstance(about, dict) and about.get("active_indicates_ifo_badness") is True
        flags.append(_Flag(detectors, name, each.get("active", each.get("segments")), bad))
    return flags


def _xml_table(path: str | Path, root: ElementTree.Element, name: str) -> list[dict[str, str]]:
    """The rows of all tables of a name.

    igwn_ligolw refuses the `ilwd:char` IDs of the files that the segment database's clients write.
    """
    rows = []
    for table in root.iter("Table"):
        stream = table.find("Stream")
        if stream is None or table.get("Name", "").removesuffix(":table").split(":")[-1] != name:
            continue
        columns = [column.get("Name", "").split(":")[-1] for column in table.findall("Column")]
        text, delimiter = re.sub(r"\s*\n\s*", " ", stream.text or ""), stream.get("Delimiter", ",")
        reader = csv.reader(
            [text.strip()], delimiter=delimiter[:1] or ",", escapechar="\\", skipinitialspace=True
        )
        cells = [cell.strip() for cell in next(reader)]
        if columns and len(cells) % len(columns) == 1 and not cells[-1]:
            cells.pop()  # a delimiter ends the last row
        if not columns or len(cells) % len(columns) or len(stream):
            raise InputError(f"{path}: the rows of table `{name}` do not fit its columns")
        rows += [
            dict(zip(columns, cells[k : k + len(columns)], strict=True))
            for k in range(0, len(cells), len(columns))
        ]
    return rows


def _xml_time(row: dict[str, str], column: str) -> float | str:
    seconds, nanoseconds = row.get(column, f"no {column}"), row.get(f"{column}_ns") or "0"
    whole, part = parse_number(seconds), parse_number(nanoseconds)
    return f"{seconds} s {nanoseconds} ns" if whole is None or part is None else whole + 1e-9 * part


def _flag_id(row: dict[str, str]) -> str:
    """Older files write 0 as segment_definer:segment_def_id:0."""
    return row.get("segment_def_id", "").split(":")[-1]


def _xml_flags(path: str | Path, text: str) -> list[_Flag]:
    if "<!ENTITY" in text:
        raise InputError(f"{path}: defines XML entities, which LIGO_LW does not use; remove them")
    tags = re.finditer(r"<(/?)\w[^<>]*?(/?)>", text)
    _check_depth(path, np.fromiter((-1 if t[1] else 0 if t[2] else 1 for t in tags), np.int8))
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
        definers, segments = (_xml_table(path, root, n) for n in ("segment_definer", "segment"))
    except (ElementTree.ParseError, csv.Error, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: is truncated or not valid XML: {error}") from None
    if not segments:
        raise InputError(
            f"{path}: has no rows in a LIGO_LW table `segment`; give a flag's segments"
        )
    active = defaultdict(list)
    for row in segments:
        times = [_xml_time(row, "start_time"), _xml_time(row, "end_time")]
        active[_flag_id(row)].append(times)
    flags = [
        _Flag(row.get("ifos", ""), row.get("name", ""), active.pop(_flag_id(row), []))
        for row in definers
    ]
    return flags + [_Flag("", f"number {key}", times) for key, times in active.items()]


def _checked(path: str | Path, active: Any) -> list[list[float]]:
    pairs = []
    for number, pair in enumerate(active if isinstance(active, list) else [active], start=1):
        times: list[Any] = [
            parse_number(time.strip()) if isinstance(time, str) else time
            for time in (pair if isinstance(pair, list) else [])
        ]
        numbers = len(times) == 2 and all(isinstance(time, float) for time in times)
        if not (numbers and GPS_RANGE[0] < times[0] <= times[1] < GPS_RANGE[1]):
            raise InputError(
                f"{path}: segment {number}, {str(pair)[:60]}, is not [start, end] in GPS seconds; "
                "correct it"
            )
        pairs.append(times)
    return pairs


def read_flag(path: str | Path, detector: str, notes: Notes) -> Floats:
    """The active segments (n, 2) in GPS s of the one flag that a file has for `detector`."""
    text = read_text(path, MOST_MEGABYTES).strip()
    if not text:
        raise InputError(f"{path}: is empty; fetch the segments again")
    every = (_xml_flags if text.startswith("<") else _json_flags)(path, text)
    flags = [flag for flag in every if detector in flag.detectors.upper() or not flag.detectors]
    flags = flags or every
    # A query's answer lists the flags that were asked for beside its result.
    flags = [flag for flag in flags if flag.name == "RESULT"] or flags
    names = sorted({":".join(filter(None, flag[:2])) for flag in flags})
    if len(names) > 1:
        raise InputError(
            f"{path}: holds several flags ({', '.join(names[:5])}); "
            "save the one that marks the times to use in a file of its own"
        )
    pairs = [pair for flag in flags for pair in _checked(path, flag.active)]
    if not pairs:
        raise InputError(f"{path}: has no active segments; give a flag that marks the times to use")
    if any(flag.bad for flag in flags):
        raise InputError(
            f"{path}: {names[0]} marks bad times (active_indicates_ifo_badness); "
            "subtract it from a flag of good times, and give the result"
        )
    if flags[0].detectors and detector not in flags[0].detectors.upper():
        notes.warnings.append(f"{path}: {names[0]} is not a flag of {detector}")
    of_flag = f" of {names[0]}" * bool(names[0])
    notes.read.append(f"{Path(path).name}: {counted(len(pairs), 'active segment')}{of_flag}")
    return np.array(pairs)
