"""One round of signals in a band's own data, through the search's code and the follow-up."""

import enum
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fhough import memory
from fhough.config.schema import Config
from fhough.followup.baseband import Recording, Strips
from fhough.followup.follow import follow_up
from fhough.followup.region import Scope
from fhough.hough.search import searches_of
from fhough.limits.neighbourhood import Neighbourhood
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.screening import as_screened
from fhough.peakmap.unshared import without_unshared_lines
from fhough.peakmap.votes import settled
from fhough.physics.signal import SAME_TRACK, track_distance
from fhough.physics.source import Source
from fhough.ranking.rivals import Rivals
from fhough.ranking.select import select
from fhough.records.results import Result
from fhough.sfdb.database import Sfdb
from fhough.sfdb.waveform import inject
from fhough.statistics.interface import BandData

Range = tuple[float, float]  # Hz


class Outcome(enum.IntEnum):
    """What became of a signal."""

    MISSED = 0
    SELECTED = 1  # for a follow-up that was not run
    LOST = 2  # in the follow-up
    SURVIVED = 3


@dataclass(frozen=True)
class Injectable:
    """One dataset's band, and the means to search it again with injections."""

    data: BandData  # without its votes
    ffts: Callable[[Range], Iterable[Sfdb]]  # fresh copies for a part of the band, in batches
    to_peakmap: Callable[[Iterable[Sfdb]], Peakmap]  # with vetoes, as for the search
    strips: Strips  # of the same FFTs


class Trial:
    """The searches of a part of a band, ready to run on its data with `sources` added."""

    def __init__(
        self, datasets: Sequence[Injectable], sources: list[Source], config: Config, part: Range
    ) -> None:
        def ffts(each: Injectable) -> Iterator[Sfdb]:
            read = each.ffts(each.data.grid.covering(part))
            for batch in as_screened(read, each.data.peakmap):
                inject(batch, sources)
                yield batch

        def injected(each: Injectable) -> Peakmap:
            data_band = each.data.grid.data_band_of(each.data.grid.covering(part))
            return settled(each.to_peakmap(ffts(each)).between(*data_band))

        memory.release()
        pairs = zip(datasets, without_unshared_lines(list(map(injected, datasets))), strict=True)
        self._datasets = [replace(each.data, peakmap=map_, ffts=ffts(each)) for each, map_ in pairs]
        self._added = sources
        del pairs
        memory.release()
        again = config.vetoes.second_search
        self._searches = searches_of(self._datasets, config.search.statistic, again)
        memory.release()
        self._strips = [each.strips for each in datasets]
        self._grid = max((each.grid for each in self._datasets), key=lambda grid: grid.templates)
        self._scope = Scope.of(config.followup, self._grid)
        # Only the best track near a source need be ranked.
        only_one = config.coincidence.model_copy(update={"keep": 1})
        self._config = config.model_copy(update={"coincidence": only_one})

    def rows_of(self, source: Source, rivals: Rivals) -> list[Result]:
        """The rows with which a source wins a place that is followed up, and leads there to it."""
        near = [Neighbourhood(search, source) for search in self._searches]
        statistics, found = [s.statistic for s in self._searches], [n.candidates() for n in near]
        return [
            row
            for row in select(self._datasets, statistics, found, self._config, rivals)
            if row.waiting and np.mean([each.distance(row) ** 2 for each in near]) < SAME_TRACK**2
        ]

    def close(self) -> None:
        """Make room for the follow-up; no more can then be searched."""
        self._searches.clear()
        memory.release()

    def recordings(self, source: Source, unvetoed: bool) -> list[Recording]:
        """The data about a source, which is one of those added or was in them already."""
        pairs = zip(self._datasets, self._strips, strict=True)
        added = [source] * (source in self._added)
        return [Recording(data.name, strips, data.votes(unvetoed), added) for data, strips in pairs]

    def survivor(self, rows: Sequence[Result], source: Source) -> Result | None:
        """The first of some rows that survives its follow-up on the track of `source`."""
        for row in rows:
            data = self.recordings(source, row.second_search)
            found = follow_up(row, data, self._scope, self._grid.templates)
            apart = track_distance(found.source, source, data[0].votes.state) * found.t_fft
            if found.survived and apart < SAME_TRACK:
                return found
        return None


def try_sources(
    datasets: Sequence[Injectable],
    rivals: Rivals,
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
        selected = [trial.rows_of(source, rivals) for source in ours]
        trial.close()
        for rows, source in zip(selected, ours, strict=True):
            if rows and follow:
                yield Outcome.SURVIVED if trial.survivor(rows, source) else Outcome.LOST
            else:
                yield Outcome.SELECTED if rows else Outcome.MISSED

    ranges, outcomes = datasets[0].data.grid.parts(parts), dict[int, Outcome]()
    homes = [part_of(ranges, source) for source in sources]
    for part in sorted(set(homes)):
        ours = [k for k, home in enumerate(homes) if home == part]
        outcomes |= dict(zip(ours, of_part([sources[k] for k in ours], part), strict=True))
    return [outcomes[k] for k in range(len(sources))]


def part_of(parts: Sequence[Range], source: Source) -> Range:
    """The one of a band's parts that holds a source, or the nearest."""
    return next((part for part in parts if source.frequency < part[1]), parts[-1])
