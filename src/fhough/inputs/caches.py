"""Caches, which list data files: LAL's (LCF), Virgo's (FFL), and one path or URL to a line."""

import os
import re
from collections.abc import Container
from pathlib import Path
from urllib.parse import unquote

from fhough.errors import InputError
from fhough.inputs.remote.addresses import is_address
from fhough.inputs.text import Notes, counted, head_of, numbered_lines, read_text

DATA_SUFFIXES = (".sft", ".sfdb09", ".hdf5", ".h5", ".hdf", ".gwf", ".txt.gz")

_NUMBER = r"\d[\d.]*+"
_LCF = re.compile(rf"(\S++)\s++\S++(?:\s++(?:{_NUMBER}|-)){{2}}\s++(\D.*|.*\.\w+)")
_FFL = re.compile(rf"()(.*?\.[A-Za-z]\w*+)(?:(?:\s++{_NUMBER}){{2}}){{1,2}}")


def _bare(line: str) -> str:
    return re.split(r"(?:^|\s)#", line, maxsplit=1)[0].replace('"', "").strip()


def _entry(line: str) -> tuple[str, str] | None:
    """The site, if the line names one, and the path or URL."""
    if found := _LCF.fullmatch(line) or _FFL.fullmatch(line):
        return found[1].upper().strip("-"), found[2]
    # A line with a GPS time of its own is a damaged entry.
    alone = line.lower().endswith(DATA_SUFFIXES) and not re.search(r"\s\d{9}", line)
    return ("", line) if alone else None


def is_cache(path: str) -> bool:
    """Whether a file lists others. One that is named as data is not opened."""
    if is_address(path):
        return False
    if path.lower().endswith((*DATA_SUFFIXES, ".lcf", ".ffl", ".cache")):
        return not path.lower().endswith(DATA_SUFFIXES)
    head = head_of(path)
    return "\0" not in head and any(_entry(_bare(line[:1000])) for line in head.splitlines()[:30])


def _local(name: str, cache: str, place: str, gone: Container[str]) -> str:
    if is_address(name):
        return name
    plain = re.sub(r"(?i)^file:(//[^/]*(?=/))?", "", name)
    if "://" in plain:
        raise InputError(f"{place}: {name} is not on disk, nor an address that fhough can fetch")
    for each in (plain,) if plain == name else (unquote(plain), plain):
        for path in (Path(cache).parent / each, Path(each)):
            # Unlike Path's, this test takes any name.
            if os.path.isfile(path) or str(path.absolute()) in gone:  # noqa: PTH113
                return str(path.absolute())
    raise InputError(f"{place}: {name} is not a file; give it in full, or relative to the cache")


def _listed(path: str, detector: str, notes: Notes, gone: Container[str]) -> list[str]:
    entries = []
    for number, line in numbered_lines(path, read_text(path)):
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
    ours = [entry for entry in entries if not entry[1] or detector[:1] in entry[1]] or entries
    others = f", and {len(entries) - len(ours):,} of other sites" * (len(ours) < len(entries))
    notes.read.append(f"{Path(path).name}: {counted(len(ours), 'file')}{others}")
    return [_local(name, path, place, gone) for place, _, name in ours]


def read_cache(
    path: str, detector: str = "", notes: Notes | None = None, gone: Container[str] = ()
) -> list[str]:
    """The addresses and absolute paths in a cache, and in those that it lists, of a `detector`.

    All must exist but those that are `gone`.
    """
    found, options = [], (detector, notes or Notes(), gone)
    for name in _listed(path, *options):
        found += _listed(name, *options) if is_cache(name) else [name]
    return found
