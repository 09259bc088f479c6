"""The search of one band, in one dataset or in all of them together.

A loud signal, or one near an ecliptic pole, looks like a line and vetoes itself. So the sub-bands
that automatic vetoes touch are searched a second time without them.
"""

import abc
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from fhough.arrays import Array, Bools
from fhough.hough.fast import FastTransform, Progress
from fhough.hough.stack_count import choose_stacks
from fhough.journal import NO_JOURNAL, Journal
from fhough.peakmap.peakmap import AUTOMATIC, Peakmap
from fhough.peakmap.votes import Votes, calibrate
from fhough.physics.constants import MAX_DOPPLER
from fhough.sfdb.database import Sfdb
from fhough.statistics.coherent import Tracks
from fhough.statistics.combining import combine
from fhough.statistics.demodulation import Demodulated, Voters
from fhough.statistics.network import Network
from fhough.templates.candidate import CANDIDATE
from fhough.templates.grid import SearchGrid, Spins
from fhough.templates.points import Points
from fhough.templates.sky import Sky

_SELF_VETO_SHARE = 0.1  # of its time; a signal that loses less to vetoes is found without it
_FEWEST_RECOUNTED = 2000
_TRIALS = 60  # for each bin and spin-down; a third of refined noise candidates, at most, beat that


def self_vetoed(peakmap: Peakmap, grid: SearchGrid) -> Bools:
    """The sub-bands in which a signal could have lost much of its track to automatic vetoes."""
    edges = grid.sub_band_edges / grid.fine_per_hertz
    vetoes = peakmap.vetoes[np.isin(peakmap.vetoes["cause"], AUTOMATIC)]
    sample = np.unique(np.linspace(0, len(peakmap.start) - 1, 256).astype(int))
    shares = np.zeros(len(edges) - 1)
    for fft, least, greatest in zip(sample, *grid.drift(peakmap.times[sample]), strict=True):
        now = vetoes["bins"][(vetoes["rows"][:, 0] <= fft) & (fft < vetoes["rows"][:, 1])]
        low = (edges[:-1] + least) * (1 - MAX_DOPPLER) * peakmap.t_fft
        high = (edges[1:] + greatest) * (1 + MAX_DOPPLER) * peakmap.t_fft
        shares += np.any((now[:, :1] - 1 < high) & (now[:, 1:] > low), axis=0) / len(sample)
    return shares > _SELF_VETO_SHARE


class Search(abc.ABC):
    """Searches any sky points and sub-bands of a band, and keeps what their searches share."""

    def __init__(self, peakmaps: Sequence[Peakmap], grid: SearchGrid, second_search: bool) -> None:
        self.peakmaps, self.grid = [each.between(*grid.data_band) for each in peakmaps], grid
        self._again = np.any([self_vetoed(each, grid) for each in self.peakmaps], 0) & second_search
        self._votes: dict[bool, list[Votes]] = {}
        self._searches: dict[bool, FastTransform] = {}

    def votes(self, second: bool) -> list[Votes]:
        """Each dataset's votes in the first or the second search."""
        if second not in self._votes:
            self._votes[second] = [calibrate(m, automatic_vetoes=not second) for m in self.peakmaps]
        return self._votes[second]

    @abc.abstractmethod
    def voters(self, second: bool) -> Voters:
        """What the transform sums in the first or the second search."""

    def candidates(
        self,
        sky: Sky,
        spins: Spins | None = None,
        wanted: Bools | None = None,
        progress: Progress | None = None,
        journal: Journal = NO_JOURNAL,
    ) -> Array:
        """The refined candidates (`CANDIDATE`) of `sky`, or of its `spins` and `wanted` bands."""
        slices, seconds = spins or self.grid.spins
        points = Points(self.grid, sky, seconds)
        wanted = np.ones(len(self._again), bool) if wanted is None else wanted
        passes = {False: wanted, True: wanted & self._again}
        found, done, total = [np.empty(0, CANDIDATE)], 0, sum(map(np.sum, passes.values()))
        for second, ours in passes.items():
            if ours.any() and len(sky) and slices and (votes := self.voters(second)).usable:
                if second not in self._searches:
                    stacks = choose_stacks(votes, self.grid, points.all)
                    self._searches[second] = FastTransform(votes, self.grid, stacks)
                report = _part_of(progress, done / total, ours.sum() / total)
                steps = journal.within("second" if second else "first")
                refined = self._searches[second].run(points, slices, ours, report, steps)
                found.append(self._finished(refined, second))
                found[-1]["second_search"] = second
            done += ours.sum()
        return np.concatenate(found)

    def _finished(self, candidates: Array, second: bool) -> Array:
        return candidates

    def close(self) -> None:
        """Free all but the votes."""
        self._searches.clear()


class BandSearch(Search):
    """The search of one dataset."""

    def __init__(self, peakmap: Peakmap, grid: SearchGrid, *, second_search: bool = True) -> None:
        super().__init__([peakmap], grid, second_search)

    def voters(self, second: bool) -> Votes:
        """The dataset's votes."""
        return self.votes(second)[0]


class CoherentSearch(Search):
    """The search of all datasets in phase, from their peakmaps of power and their FFTs."""

    def __init__(
        self,
        peakmaps: Sequence[Peakmap],
        ffts: Sequence[Iterable[Sfdb]],
        grid: SearchGrid,
        *,
        second_search: bool = True,
    ) -> None:
        super().__init__(peakmaps, grid, second_search)
        long = grid.length > 1
        first = combine(self.peakmaps, ffts, grid.settings.k_f, for_demodulation=long)
        self.tracks = {
            second: Tracks(Demodulated(network, grid.length) if long else network, grid.ref_time)
            for second, network in ((False, first), (True, replace(first, mask=0)))
        }

    def voters(self, second: bool) -> Network | Demodulated:
        """The network's segments, with or without its automatic vetoes."""
        return self.tracks[second].segments

    def close(self) -> None:
        """Free all but the votes."""
        super().close()
        self.tracks.clear()

    def _finished(self, candidates: Array, second: bool) -> Array:
        """The hopeful candidates are counted again exactly. The others keep their maps' ratio."""
        grid, sub_bands = self.grid, len(self.grid.sub_band_edges) - 1
        share = grid.recounted_share(
            2 * sub_bands * len(grid.sky) * math.prod(map(len, grid.spins))
        )
        count, least = max(round(share * len(candidates)), _FEWEST_RECOUNTED), -math.inf
        if count < len(candidates):
            # Lines may raise most candidates, but not the bar beyond what noise would set.
            trials = (
                _TRIALS * grid.per_slice * (grid.band[1] - grid.band[0]) * grid.t_fft / sub_bands
            )
            least = min(np.sort(candidates["cr"])[-count], -NormalDist().inv_cdf(1 / trials))
        hopeful = candidates["cr"] >= least
        candidates[hopeful] = self.tracks[second].recounted(candidates[hopeful])
        return candidates


def searches_of(
    peakmaps: Sequence[Peakmap],
    grids: Sequence[SearchGrid],
    ffts: Sequence[Iterable[Sfdb]] | None = None,
    *,
    second_search: bool = True,
) -> list[Search]:
    """A band's searches: one for each dataset, or with their `ffts` one of all in phase."""
    if ffts is not None:
        return [CoherentSearch(peakmaps, ffts, grids[0], second_search=second_search)]
    pairs = zip(peakmaps, grids, strict=True)
    return [BandSearch(*pair, second_search=second_search) for pair in pairs]


def _part_of(progress: Progress | None, start: float, share: float) -> Progress | None:
    return (lambda done: progress(start + share * done)) if progress else None


def search_band(peakmap: Peakmap, grid: SearchGrid) -> Array:
    """The refined candidates of a band, over all of the grid's sky."""
    return BandSearch(peakmap, grid).candidates(grid.sky)
