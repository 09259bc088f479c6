"""Strain in GWOSC's text files, plain or gzipped."""

import io
import re
from collections.abc import Iterator

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.strain.opened import StrainFile, strain_file
from fhough.inputs.text import LONGEST_LINE, encoding_of, head_of, over_limit, unzipped

MOST_SAMPLES = 2**27  # twice GWOSC's longest file

_BLOCK = 2**20  # characters
_FACTS = (
    r"for\s+([A-Z]\d)\b",
    r"(\d{1,9})\s+samples\s+per",
    r"GPS\s+(\d{1,12})\s",
    r"duration\s+(\d{1,12})\b(?![.,]0*[1-9])",
)


def _tidied(path: str, lines: list[str], first: int) -> Iterator[float]:
    for number, line in enumerate(lines, start=first):
        word = line.split("#")[0].strip().strip("\"',; \t\x1a\ufeff\ufffd").replace("\u2212", "-")
        try:
            if word and line.lstrip()[0] == "\ufffd":  # it may have been a minus sign
                raise ValueError
            yield from [float(word.lower().replace(",", ".").replace("d", "e"))] if word else []
        except ValueError:
            raise InputError(
                f"{path}, line {number}: {line.strip()[:40]!r} is not one number; "
                "correct it or start the line with #"
            ) from None


def _blocks(path: str, most_lines: int) -> Iterator[Floats]:
    """The samples of a file, some thousands at a time."""
    with unzipped(path) as stream:
        text = io.TextIOWrapper(stream, encoding_of(stream.peek(200)[:200]), errors="replace")
        number = 1
        while block := text.read(_BLOCK):
            lines = (block + text.readline(LONGEST_LINE + 1)).removesuffix("\n").split("\n")
            if max(map(len, lines)) > LONGEST_LINE:
                raise over_limit(path, f"{LONGEST_LINE:,} characters in a line")
            if number + len(lines) > most_lines:
                raise InputError(f"{path}: has far more lines than its header promises samples")
            try:
                yield np.fromiter(map(float, lines), float)
            except ValueError:
                yield np.fromiter(_tidied(path, lines, number), float)
            number += len(lines)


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
    promised = rate * duration
    if promised > MOST_SAMPLES:
        raise over_limit(path, f"{MOST_SAMPLES:,} samples")
    blocks, held, count = _blocks(path, 4 * promised + 1000), np.empty(promised), 0

    def read(first: int, end: int) -> Floats:
        """Parses only as far as `end`, so the last second must be read to check the count."""
        nonlocal count
        while count < end * rate or end == duration:
            block = next(blocks, None)
            if block is None and count == promised:
                break
            if block is None or count + len(block) > promised:
                fault = f"is truncated: it has {count:,}" if block is None else "has more than all"
                raise InputError(
                    f"{path}: {fault} of the {promised:,} samples that its header promises; "
                    "fetch it again"
                )
            held[count : count + len(block)] = block
            count += len(block)
        return held[first * rate : end * rate]

    return strain_file(path, found[0].upper(), (start, duration), rate, read)
