"""Strain in GWOSC's text files, plain or gzipped."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.strain.opened import StrainFile, strain_file
from fhough.inputs.text import LONGEST_LINE, head_of, opened, over_limit

MOST_SAMPLES = 2**27  # twice GWOSC's longest file

_BLOCK = 2**20  # characters
_FACTS = [r"for\s+([A-Z]\d)\b", r"(\d{1,9})\s+samples\s+per", r"GPS\s+(\d{1,12})\s"]
_FACTS += [r"duration\s+(\d{1,12})\b(?![.,]0*[1-9])"]


def _blocks(path: str, most_lines: int) -> Iterator[Floats]:
    """The samples of a file, some thousands at a time."""
    with opened(path) as text:
        blocks, last = iter(lambda: text.read(_BLOCK) + text.readline(LONGEST_LINE + 1), ""), 0
        for lines in map(str.splitlines, blocks):
            first, last = last + 1, last + len(lines)
            if max(map(len, lines)) > LONGEST_LINE:
                raise over_limit(path, f"{LONGEST_LINE:,} characters in a line")
            if last > most_lines:
                raise InputError(f"{path}: has far more lines than its header promises samples")
            try:
                with warnings.catch_warnings(action="ignore"):  # of lines without samples
                    samples = np.loadtxt(lines, quotechar='"', ndmin=2).squeeze(1)
            except ValueError as error:
                raise InputError(
                    f"{path}, lines {first} to {last}: {str(error).partition(' at row')[0]:.90}; "
                    "give one number to a line, with a decimal point, or start the line with #"
                ) from None
            yield samples


def open_text(path: str) -> StrainFile:
    """See `open_strain`."""
    head = " ".join(line[:500] + " " for line in head_of(path).splitlines()[:40] if "#" in line)
    found = [match[1] for fact in _FACTS if (match := re.search(fact, head, re.IGNORECASE))]
    if len(found) < len(_FACTS):
        raise InputError(
            f"{path}: is not SFT, SFDB09, HDF5, GWF or a cache, and lacks the # lines of GWOSC "
            "text that give the detector, samples per second, starting GPS and duration"
        )
    rate, start, duration = map(int, found[1:])
    if (promised := rate * duration) > MOST_SAMPLES:
        raise over_limit(path, f"{MOST_SAMPLES:,} samples")
    blocks, held, count = _blocks(path, 4 * promised + 1000), np.empty(promised), 0

    def read(first: int, end: int) -> Floats:
        """Parses only as far as `end`, so the last second must be read to check the count."""
        nonlocal count
        while (count < end * rate or end == duration) and (more := next(blocks, None)) is not None:
            held[count : count + len(more)] = more[: max(promised - count, 0)]
            count += len(more)
        if not end * rate <= count <= promised:
            fault = f"is truncated: it has {count:,}" if count < promised else "has more than all"
            raise InputError(f"{path}: {fault} of the {promised:,} samples stated; fetch it again")
        return held[first * rate : end * rate]

    return strain_file(path, found[0].upper(), (start, duration), rate, read)
