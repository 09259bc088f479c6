"""The named values that describe one source."""

import math
import re
from pathlib import Path

from fhough.errors import InputError
from fhough.inputs.text import Notes, parse_number
from fhough.physics.source import Orbit

GPS_EPOCHS = (1e8, 3e9)
MJD_EPOCHS = (15_000, 100_000)


class Parameters:
    """Keys and their values, with the lines that they stand on."""

    def __init__(self, path: str | Path, section: str = "") -> None:
        self.path, self.section = path, section
        self.lines: dict[str, list[tuple[int, str]]] = {}

    def __contains__(self, key: str) -> bool:
        return key in self.lines

    @property
    def place(self) -> str:
        """The file, and the part of it, for messages."""
        return f"{self.path}, [{self.section}]" if self.section else str(self.path)

    def add(self, key: str, line: int, word: str) -> None:
        """Note a value."""
        self.lines.setdefault(key, []).append((line, word))

    def refuse(self, key: str, cause: str) -> InputError:
        """The error for a key's value."""
        line, word = self.lines[key][-1]
        return InputError(f"{self.path}, line {line}: {f'{key} {word[:40]}'.strip()} {cause}")

    def word(self, key: str) -> str:
        """A key's value as it was written."""
        if key not in self.lines:
            raise InputError(f"{self.place}: has no {key}; add it")
        word = self.lines[key][-1][1]
        for line, other in self.lines[key]:
            if other != word:
                raise self.refuse(key, f"contradicts line {line}; keep one")
        if not word:
            raise self.refuse(key, "has no value; give one")
        return word

    def number(
        self, key: str, default: float | None = None, within: tuple[float, float] = (-1e12, 1e12)
    ) -> float:
        """A key's value, or `default` if the key is absent."""
        if default is not None and key not in self.lines:
            return float(default)  # 0 and 0.0 would be different settings
        value = parse_number(self.word(key))
        if value is None:
            raise self.refuse(key, "is not a number; write it with a decimal point")
        if not within[0] <= value <= within[1]:
            raise self.refuse(key, "is not within {:g} to {:g}; correct it".format(*within))
        return value

    def sexagesimal(self, key: str, lowest: float, highest: float) -> float:
        """Hours or degrees, from a value such as 11:53:29.4."""
        word = self.word(key)
        parts = re.fullmatch(r"([+-]?)(\d{1,3}):([0-5]?\d)(?::([0-5]?\d(?:\.\d*)?))?", word)
        value = sum(float(parts[k + 2] or 0) / 60**k for k in range(3)) if parts else math.inf
        value = -value if word.startswith("-") else value
        if not lowest <= value <= highest:
            raise self.refuse(key, "is not an angle; write it as 11:53:29.4")
        return value

    def checked(self, orbit: Orbit) -> Orbit:
        """An orbit that a star can have."""
        if not (0 <= orbit.eccentricity < 1 and 2 * math.pi * orbit.radius < orbit.period):
            raise InputError(
                f"{self.place}: a period of {orbit.period:g} s, a radius of {orbit.radius:g} light "
                f"seconds and an eccentricity of {orbit.eccentricity:g} make no closed orbit; "
                "check their units"
            )
        return orbit

    def note_unused(self, pattern: str, notes: Notes) -> None:
        """Warn of the keys that match, are not 0, and would change the track."""
        keys = [key for key in self.lines if re.fullmatch(pattern, key)]
        keys = [key for key in keys if parse_number(self.lines[key][-1][1]) != 0]
        if keys:
            notes.warnings.append(f"{self.place}: the track leaves out {', '.join(keys[:8])}")
