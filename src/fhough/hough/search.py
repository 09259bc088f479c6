"""The search of one band, in one dataset or in all of them together.

A loud signal, or one near an ecliptic pole, looks like a line and vetoes itself. So the sub-bands
that automatic vetoes touch are searched a second time without them.
"""

from collections.abc import Sequence

import numpy as np

from fhough.arrays import Array, Bools
from fhough.hough import thresholds
from fhough.hough.fast import FastTransform, Progress
from fhough.hough.stack_count import choose_stacks
from fhough.journal import NO_JOURNAL, Journal
from fhough.peakmap.peakmap import AUTOMATIC, Peakmap
from fhough.physics.constants import MAX_DOPPLER
from fhough.statistics.choice import statistic_for
from fhough.statistics.interface import BandData, Statistic
from fhough.templates.candidate import CANDIDATE
from fhough.templates.grid import SearchGrid, Slices
from fhough.templates.points import Points
from fhough.templates.sky import Sky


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
    return shares > thresholds.SELF_VETO_SHARE


class BandSearch:
    """Searches any sky points and sub-bands of a band, and keeps what their searches share."""

    def __init__(self, statistic: Statistic, again: Bools) -> None:
        """`again` are the sub-bands to search without their automatic vetoes too."""
        self.statistic, self.grid, self._again = statistic, statistic.grid, again
        self._transforms: dict[bool, FastTransform] = {}

    def candidates(
        self,
        sky: Sky,
        slices: Slices | None = None,
        wanted: Bools | None = None,
        progress: Progress | None = None,
        journal: Journal = NO_JOURNAL,
    ) -> Array:
        """The refined candidates (`CANDIDATE`) of `sky`, or of its `slices` and `wanted` bands."""
        first, higher = slices or self.grid.slices
        points = Points(sky, higher)
        wanted = np.ones(len(self._again), bool) if wanted is None else wanted
        passes = {False: wanted, True: wanted & self._again}
        found, done, total = [np.empty(0, CANDIDATE)], 0, sum(map(np.sum, passes.values()))
        for unvetoed, ours in passes.items():
            statistic = self.statistic.unvetoed if unvetoed and ours.any() else self.statistic
            if ours.any() and len(sky) and first and statistic.usable:
                if unvetoed not in self._transforms:
                    stacks = choose_stacks(statistic, points.all)
                    self._transforms[unvetoed] = FastTransform(statistic, stacks)
                report = _part_of(progress, done / total, ours.sum() / total)
                steps = journal.within("unvetoed" if unvetoed else "vetoed")
                refined = self._transforms[unvetoed].run(points, first, ours, report, steps)
                found.append(statistic.rescored(refined))
                found[-1]["second_search"] = unvetoed
            done += ours.sum()
        return np.concatenate(found)


def _part_of(progress: Progress | None, start: float, share: float) -> Progress | None:
    return (lambda done: progress(start + share * done)) if progress else None


def searches_of(
    datasets: Sequence[BandData], statistic: str, second_search: bool = True
) -> list[BandSearch]:
    """A band's searches with a `search.statistic`: one for each dataset, or one of them all."""
    kind, searches = statistic_for(statistic, datasets[0].grid), []
    for group in kind.groups(datasets):
        again = np.any([self_vetoed(each.peakmap, each.grid) for each in group], axis=0)
        searches.append(BandSearch(kind.of(group), again & second_search))
    return searches


def search_band(peakmap: Peakmap, grid: SearchGrid) -> Array:
    """The refined candidates of a band, over all of the grid's sky."""
    data = BandData(peakmap.detector, grid, peakmap, lines=np.empty((0, 2)))
    return searches_of([data], peakmap.statistic)[0].candidates(grid.sky)
