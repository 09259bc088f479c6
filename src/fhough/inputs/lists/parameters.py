"""The named values that describe one source."""

import math
import re
from pathlib import Path

from fhough.config.angles import radians
from fhough.errors import InputError
from fhough.inputs.text import Notes, parse_number
from fhough.physics.source import Orbit

GPS_EPOCHS, MJD_EPOCHS = (1e8, 3e9), (15_000, 100_000)


class Parameters(dict[str, tuple[int, str]]):
    """Keys, each with its line and its value as it was written."""

    def __init__(self, path: str | Path, section: str = "") -> None:
        self.path, self.section, self._used = path, section, set[str]()
        self.place, self._twice = f"{path}, [{section}]" if section else str(path), dict[str, int]()

    def add(self, key: str, line: int, word: str) -> None:
        """Note a value. Keys that are not read, such as JUMP, may come again."""
        if self.setdefault(key, (line, word))[1] != word:
            self._twice[key] = line

    def refuse(self, key: str, cause: str) -> InputError:
        """The error for a key's value."""
        return InputError(f"{self.path}, line {self[key][0]}: {key} {self[key][1]!r:.40} {cause}")

    def word(self, key: str) -> str:
        """A key's value as it was written."""
        if key not in self:
            raise InputError(f"{self.place}: has no {key}; add it")
        if key in self._twice:
            raise self.refuse(key, f"contradicts line {self._twice[key]}; keep one")
        self._used.add(key)
        return self[key][1]

    def number(
        self, key: str, default: float | None = None, low: float = -1e12, high: float = 1e12
    ) -> float:
        """A key's value, or `default` if the key is absent."""
        value = default if default is not None and key not in self else parse_number(self.word(key))
        if value is None or not low <= value <= high:
            raise self.refuse(key, f"is not a number from {low:g} to {high:g}, written as 1.5e-3")
        return float(value)

    def angle(self, key: str, kind: str) -> float:
        """Radians of `ra` or `dec`, from radians or a value such as 11:53:29.4."""
        word = self.word(key)
        try:
            return radians(kind, parse_number(word) or word)
        except ValueError as error:
            raise self.refuse(key, str(error)) from None

    def checked(self, orbit: Orbit) -> Orbit:
        """An orbit that a star can have."""
        if not (0 <= orbit.eccentricity < 1 and 2 * math.pi * orbit.radius < orbit.period):
            raise InputError(f"{self.place}: {orbit} is no closed orbit; check the units")
        return orbit

    def note_unused(self, harmless: str, notes: Notes) -> None:
        """Warn of each key that nothing has read, unless it is 0 or matches a pattern."""
        unread = (k for k in self if k not in self._used and not re.fullmatch(harmless, k))
        if keys := [k for k in unread if not re.fullmatch(r"(?i)none|-?[0.]+(e.*)?", self[k][1])]:
            notes.warnings.append(f"{self.place}: the track leaves out {', '.join(keys)}")
