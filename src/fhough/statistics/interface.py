"""What a statistic is: a way to score tracks in the data of one band.

The transform sums its votes for all templates of a tile at once, with small errors. The ranking
asks for exact scores, and strikes out the cells of loud tracks. The limits ask what a star scores.
"""

import abc
import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.votes import Votes, calibrate
from fhough.physics.source import Source
from fhough.sfdb.database import Sfdb
from fhough.templates.grid import SearchGrid

STRUCK_BINS = 2
"""On each side of a track that is struck out."""


@dataclass
class BandData:
    """One dataset's data for a band, or for a part of it."""

    name: str
    grid: SearchGrid
    peakmap: Peakmap
    lines: Floats  # (n, 2) known lines, Hz
    ffts: Iterable[Sfdb] = ()  # of the peakmap's range, in parts; read once, if phases are needed
    _votes: dict[bool, Votes] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.peakmap = self.peakmap.between(*self.grid.data_band)

    def votes(self, unvetoed: bool = False) -> Votes:
        """With the automatic vetoes, or without them."""
        if unvetoed not in self._votes:
            self._votes[unvetoed] = calibrate(self.peakmap, automatic_vetoes=not unvetoed)
        return self._votes[unvetoed]

    def bare(self) -> Self:
        """Without its votes, which are large."""
        return replace(
            self, peakmap=replace(self.peakmap, values=self.peakmap.values[:, :0].copy())
        )


class TileVotes(NamedTuple):
    """The votes of n segments about one template. Frequencies are in fine bins, at the detector.

    `cells(rows, low, high)` gives the uint8 votes of some segments, at least from `low` to `high`
    in each, and the frequency at which the first cell of each begins.
    """

    cells: Callable[[slice, Floats, Floats], tuple[Ints, Floats]]
    pitch: int  # fine bins to a cell
    largest: float  # that a vote can be
    mean: Floats  # (n,) of a vote in noise
    doppler: Floats  # (n,) received over emitted frequency
    weights: Floats  # (n,) they add up to 1
    deviation: float  # in noise, of a count with those weights


class Statistic(abc.ABC):
    """A weighted sum of one vote from each of n segments, which is coherent within a segment."""

    grid: SearchGrid
    times: Floats  # (n,) the middle of each segment, GPS s
    velocity: Floats  # (n, 3) over c
    sensitivity: Floats  # (n,) 0 without data
    cells_per_bin: float

    # What the fast transform must know to bound its losses, and to choose the cheapest way.
    sharpness = 1.2  # the share of the score lost for each square bin of rms error in a track
    tile_loss: float  # the largest mean loss of score that it allows within a tile
    smooth: bool  # whether scores change so slowly that a first pass may skip every other slope
    vote_work: float  # to make and weigh one vote, in additions of a byte
    tiny_tiles = False  # whether a tile may be as small as one point
    foldable = False  # whether segments may be folded by sidereal time

    @staticmethod
    @abc.abstractmethod
    def groups(datasets: Sequence[BandData]) -> list[Sequence[BandData]]:
        """The datasets that each Hough transform sums."""

    @staticmethod
    @abc.abstractmethod
    def datasets_needed(count: int) -> int:
        """How many of a search's `count` datasets must have data for it to find anything."""

    @classmethod
    @abc.abstractmethod
    def of(cls, group: Sequence[BandData]) -> Self:
        """That of one of the `groups`, with its automatic vetoes."""

    @property
    @abc.abstractmethod
    def unvetoed(self) -> Self:
        """The same without them."""

    @property
    def usable(self) -> bool:
        """Whether there is anything to search."""
        return bool(self.sensitivity.any())

    @abc.abstractmethod
    def votes_towards(self, centre: Source) -> TileVotes:
        """The votes for the templates about one."""

    @abc.abstractmethod
    def sampled_arms(self, n: int) -> Floats:
        """The detectors' arms (n, 2, 3) at n FFTs, drawn by their weight."""

    def phase_loss(self) -> Floats:
        """The loss within segments, as a quadratic form of a point's offset from that centre."""
        return np.zeros((3 + len(self.grid.slices.higher),) * 2)

    @abc.abstractmethod
    def scores(self, candidates: Array) -> Floats:
        """The exact critical ratios (n,) of candidates (`CANDIDATE`)."""

    def rescored(self, candidates: Array) -> Array:
        """The transform's candidates, with the critical ratios that they are stored with."""
        return candidates

    @abc.abstractmethod
    def without(self, source: Source) -> contextlib.AbstractContextManager[None]:
        """For a while, `scores` leaves out the cells along a track."""

    @staticmethod
    @abc.abstractmethod
    def strengths(sources: Sequence[Source], votes: Sequence[Votes], grid: SearchGrid) -> Floats:
        """The critical ratio over h0^2 that each source has in all datasets, while it is weak."""


@contextlib.contextmanager
def struck(cells: Ints, track: Ints, cells_per_bin: float, missing: int) -> Iterator[None]:
    """For a while, `cells` (..., n_cells) are `missing` about the columns `track` (...)."""
    wing = round(STRUCK_BINS * cells_per_bin)
    columns = (track[..., None] + np.arange(-wing, wing + 1)).clip(0, cells.shape[-1] - 1)
    held = np.take_along_axis(cells, columns, axis=-1)
    np.put_along_axis(cells, columns, missing, axis=-1)
    try:
        yield
    finally:
        np.put_along_axis(cells, columns, held, axis=-1)
