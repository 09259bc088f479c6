"""A dataset together with what its input files were found to hold."""

import functools
from dataclasses import dataclass, field

import numpy as np

from fhough.arrays import Floats
from fhough.config.datasets import Dataset
from fhough.inputs.remote.addresses import is_address
from fhough.inputs.survey import InputFile
from fhough.inputs.text import Notes

Interval = tuple[float, float]

BYTES_A_SAMPLE = 7.8
"""In GWOSC's files."""


@dataclass(frozen=True)
class Data:
    """One dataset, resolved."""

    name: str
    settings: Dataset
    detector: str
    files: tuple[InputFile, ...]
    missing: str  # why there are no files, if there should be
    segments: tuple[Interval, ...]  # the times wanted, GPS s; data may be missing within them
    live: float  # s, as far as headers tell
    coverage: tuple[Interval, ...]  # the frequencies held, Hz
    lines: tuple[Interval, ...]  # Hz
    asd: tuple[Interval, ...]  # of a simulation: (Hz, 1/sqrt(Hz))
    usable: Interval | None = None  # of strain, Hz
    notes: Notes = field(default_factory=Notes)
    from_gwosc: bool = False
    flags: tuple[str, ...] = ()  # the quality flags that `segments` are known to pass

    @functools.cached_property
    def remote(self) -> list[InputFile]:
        """The files that are to be fetched."""
        return [file for file in self.files if is_address(file.path)]

    @property
    def rate(self) -> float:
        """Its strain's sample rate, Hz: judged by their size if files are to be fetched; or 0."""
        known = [2 * file.high or file.size / file.live / BYTES_A_SAMPLE for file in self.files[:1]]
        return max(known, default=0.0)

    def sfdb_at(self, t_fft: float, reach: Interval) -> list[InputFile]:
        """Those of another search's SFDB that hold a range (Hz), with most room to spare."""
        low, high = reach
        ours = [f for f in self.files if f.t_fft == t_fft and f.low <= low and high <= f.high]
        best = max(ours, key=lambda f: (min(low - f.low, f.high - high), f.low), default=None)
        return [file for file in ours if best and (file.low, file.high) == (best.low, best.high)]

    @functools.cached_property
    def windows(self) -> list[float]:
        """The distinct windows of its stored FFTs, as `Sfdb.tukey`."""
        stated = {tukey for file in self.files for tukey in file.windows}
        return sorted({self.settings.tukey if tukey is None else tukey for tukey in stated})

    @property
    def interval(self) -> Interval:
        """From the first to the last time wanted."""
        return self.segments[0][0], self.segments[-1][1]

    @functools.cached_property
    def _line_array(self) -> Floats:
        return np.reshape(self.lines, (-1, 2))

    def lines_in(self, band: Interval) -> Floats:
        """The known lines (n, 2) that touch a band."""
        lines = self._line_array
        return lines[(lines[:, 1] >= band[0]) & (lines[:, 0] <= band[1])]
