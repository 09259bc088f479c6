"""Caches, which list data files: LAL's (LCF), Virgo's (FFL), and one path or URL to a line."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from fhough.errors import InputError
from fhough.inputs.text import UNREADABLE, Notes, counted, head_of, numbered_lines, read_text

DATA_SUFFIXES = (".sft", ".sfdb09", ".hdf5", ".h5", ".hdf", ".gwf", ".txt.gz")

_NUMBER = r"\d[\d.]*+"
_LCF = re.compile(rf"(?P<site>\S++)\s++\S++(?:\s++(?:{_NUMBER}|-)){{2}}\s++(?P<path>\D.*|.*\.\w+)")
_FFL = re.compile(rf"(?P<path>.*?\.[A-Za-z]\w*+)\"?(?:(?:\s++{_NUMBER}){{2}}){{1,2}}")


def _bare(line: str) -> str:
    return re.split(r"(?:^|\s)#", line, maxsplit=1)[0].strip()


def _entry(line: str) -> tuple[str, str] | None:
    """The site, if the line names one, and the path or URL."""
    if lcf := _LCF.fullmatch(line):
        return lcf["site"].strip('"').upper(), lcf["path"].strip('"')
    if ffl := _FFL.fullmatch(line):
        return "", ffl["path"].strip('"')
    # A line with a GPS time of its own is a damaged entry.
    bare = line.strip('"').lower().endswith(DATA_SUFFIXES) and not re.search(r"\s\d{9}", line)
    return ("", line.strip('"')) if bare else None


def is_cache(path: str) -> bool:
    """Whether a file lists others. One that is named as data is not opened."""
    if path.lower().endswith(DATA_SUFFIXES):
        return False
    if path.lower().endswith((".lcf", ".ffl", ".cache")):
        return True
    head = head_of(path)
    lines = [_bare(line[:1000]) for line in head.splitlines()[:30]]
    return "\0" not in head and any(map(_entry, lines))


def _local(name: str, cache: str, place: str) -> str:
    if UNREADABLE in name:
        raise InputError(f"{place}: the path is not Unicode text; save the cache as UTF-8")
    names = [name]
    if scheme := re.match(r"(file):|(\w+)://", name, re.IGNORECASE):
        if (scheme[1] or scheme[2]).lower() != "file":
            raise InputError(
                f"{place}: {name} is not on disk; fetch the files, and list their paths"
            )
        plain = re.sub(r"^(//[^/]*(?=/))", "", name[len("file:") :])
        names = [unquote(plain), plain]
    for each in names:
        for path in (Path(cache).parent / each, Path(each)):
            if os.path.isfile(path):  # noqa: PTH113 - unlike Path's, it takes any name
                return str(path.absolute())
    raise InputError(
        f"{place}: {name} is not a file; give a path that is absolute, or relative to the cache"
    )


def read_cache(path: str, detector: str = "", notes: Notes | None = None) -> list[str]:
    """The absolute paths in a cache: those of the site of `detector`, if it lists several sites.

    An entry may be a cache itself, but that may list only data.
    """
    found = []
    for name in _listed(path, detector, notes or Notes()):
        found += _listed(name, detector, notes or Notes()) if is_cache(name) else [name]
    return found


def _listed(path: str, detector: str, notes: Notes) -> list[str]:
    entries = []
    for number, line in numbered_lines(path, read_text(path, exact=True)):
        place, line = f"{path}, line {number}", _bare(line)
        if entry := _entry(line):
            entries.append((place, *entry))
        elif line:
            raise InputError(
                f"{place}: {line[:60]!r} is not `site tag start duration path` or "
                "`path start duration 0 0`; correct it or start the line with #"
            )
    if not entries:
        raise InputError(f"{path}: lists no files; make the cache again")
    ours = [entry for entry in entries if entry[1] in ("", "-") or detector[:1] in entry[1]]
    ours = ours or entries
    others = f", and {len(entries) - len(ours):,} of other sites" * (len(ours) < len(entries))
    notes.read.append(f"{Path(path).name}: {counted(len(ours), 'file')}{others}")
    return [_local(name, path, place) for place, _, name in ours]
