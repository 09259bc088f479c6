"""One round of signals in a band's own data, through the search's code and the follow-up."""

import enum
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fhough import memory
from fhough.arrays import Complexes, Ints
from fhough.config.schema import Config
from fhough.followup.baseband import Recording, Strips
from fhough.followup.follow import follow_up
from fhough.followup.region import Scope
from fhough.hough.search import Search, searches_of
from fhough.limits.neighbourhood import Contest
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.screening import as_screened
from fhough.peakmap.votes import Votes, settled
from fhough.physics.signal import track_distance
from fhough.physics.source import Source
from fhough.ranking.select import Searched
from fhough.records.results import Result
from fhough.sfdb.database import Sfdb, Weights
from fhough.sfdb.waveform import inject

_SAME_TRACK = 1.0  # bins rms

Range = tuple[float, float]  # Hz


class Outcome(enum.IntEnum):
    """What became of a signal."""

    MISSED = 0
    SELECTED = 1  # for a follow-up that was not run
    LOST = 2  # in the follow-up
    SURVIVED = 3


@dataclass(frozen=True)
class Injectable:
    """One dataset's search of a band, and the means to repeat it with injections."""

    searched: Searched
    ffts: Callable[[Range], Iterable[Sfdb]]  # fresh copies for a part of the band, in batches
    to_peakmap: Callable[[Iterable[Sfdb]], Peakmap]  # with vetoes, as for the search
    strips: Strips  # of the same FFTs

    def bare(self) -> "Injectable":
        """Without the search's own votes and candidates, which a trial does not need."""
        return replace(self, searched=self.searched.bare())


class _WithSource(Recording):
    """Adds a signal to each strip that is read, since a year's FFTs would not fit in memory."""

    def __init__(self, name: str, sfdb: Strips, votes: Votes, source: Source) -> None:
        super().__init__(name, sfdb, votes)
        self._source = source

    def strip(self, first_bins: Ints) -> Complexes:
        data, kept = super().strip(first_bins), self.votes.peakmap
        gain = self.gain(first_bins)[:, None]
        strips = Sfdb(
            kept.detector,
            kept.t_fft,
            0,
            kept.start,
            data,
            kept.live,
            kept.tukey,
            self.sfdb.segments,
            Weights(np.empty(0, np.int64), gain, kept.weight[:, None]),
        )
        inject(strips, [self._source], first_bins)
        return data


def _with_signals(parts: Iterable[Sfdb], sources: list[Source]) -> Iterator[Sfdb]:
    for part in parts:
        inject(part, sources)
        yield part


class Trial:
    """The searches of a part of a band, ready to run on its data with `sources` added."""

    def __init__(
        self, datasets: Sequence[Injectable], sources: list[Source], config: Config, part: Range
    ) -> None:
        def ffts(each: Injectable) -> Iterator[Sfdb]:
            read = each.ffts(each.searched.grid.covering(part))
            return _with_signals(as_screened(read, each.searched.peakmap), sources)

        def peakmap(each: Injectable) -> Peakmap:
            grid = each.searched.grid
            data_band = grid.data_band_of(grid.covering(part))
            return settled(each.to_peakmap(ffts(each)).between(*data_band))

        memory.release()
        peakmaps = list(map(peakmap, datasets))
        memory.release()
        parts = list(map(ffts, datasets)) if config.search.statistic == "coherent" else None
        grids = [each.searched.grid for each in datasets]
        self.searches: Sequence[Search] = searches_of(
            peakmaps, grids, parts, second_search=config.vetoes.second_search
        )
        memory.release()
        self._datasets, self._added = datasets, sources
        self._grid = max(grids, key=lambda grid: grid.templates)
        self._scope = Scope.of(config.followup, self._grid)

    def close(self) -> None:
        """Make room for the follow-up; no more can then be searched."""
        for search in self.searches:
            search.close()
        memory.release()

    def recordings(self, source: Source, second_search: bool) -> list[Recording]:
        """The data about a source, which is one of those added or was in them already."""
        votes = [each for search in self.searches for each in search.votes(second_search)]
        given = [(d.searched.name, d.strips, v) for d, v in zip(self._datasets, votes, strict=True)]
        if source in self._added:
            return [_WithSource(*each, source) for each in given]
        return [Recording(*each) for each in given]

    def survivor(self, row: Result, source: Source) -> Result | None:
        """The row after its follow-up, if it survives on the track of `source`."""
        data = self.recordings(source, row.second_search)
        row = follow_up(row, data, self._scope, self._grid.templates)
        apart = track_distance(row.source, source, data[0].votes.state) * row.t_fft
        return row if row.survived and apart < _SAME_TRACK else None


def try_sources(
    datasets: Sequence[Injectable],
    contest: Contest,
    sources: list[Source],
    config: Config,
    follow: bool,
    parts: int = 1,
) -> list[Outcome]:
    """Inject `sources` together and search for each. With `follow`, follow up those selected.

    The band is taken in so many `parts`, each with its own sources.
    """

    def of_part(ours: list[Source], part: Range) -> Iterator[Outcome]:
        trial = Trial(datasets, ours, config, part)
        rows = [contest.row_of(source, trial.searches) for source in ours]
        trial.close()
        for row, source in zip(rows, ours, strict=True):
            if row and follow:
                yield Outcome.SURVIVED if trial.survivor(row, source) else Outcome.LOST
            else:
                yield Outcome.SELECTED if row else Outcome.MISSED

    ranges, outcomes = datasets[0].searched.grid.parts(parts), dict[int, Outcome]()
    homes = [part_of(ranges, source) for source in sources]
    for part in sorted(set(homes)):
        ours = [k for k, home in enumerate(homes) if home == part]
        outcomes |= dict(zip(ours, of_part([sources[k] for k in ours], part), strict=True))
    return [outcomes[k] for k in range(len(sources))]


def part_of(parts: Sequence[Range], source: Source) -> Range:
    """The one of a band's parts that holds a source, or the nearest."""
    return next((part for part in parts if source.frequency < part[1]), parts[-1])
