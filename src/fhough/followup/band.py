"""The follow-up of a band's rows, each in data from which the louder stars are subtracted.

A track that crosses a loud star would otherwise climb onto that star, or onto one of its side lobes.
"""

import functools
from collections.abc import Callable, Mapping, Sequence

from fhough.config.schema import Followup
from fhough.followup.baseband import REACH, Recording, Strips
from fhough.followup.follow import follow_up
from fhough.followup.region import Scope
from fhough.journal import NO_JOURNAL, Journal
from fhough.physics import signal
from fhough.physics.motion import detector_state, sample_times
from fhough.ranking.rivals import chosen_rows
from fhough.records.columns import Cell
from fhough.records.results import Result
from fhough.statistics.interface import BandData


def follow_band(
    band: Sequence[Result],
    datasets: Sequence[BandData],
    ffts: Mapping[str, Strips],
    settings: Followup,
    progress: Callable[[float], None] = lambda done: None,
    journal: Journal = NO_JOURNAL,
) -> list[Result]:
    """A band's rows, with the `chosen_rows` followed up under the vetoes that they were found with."""
    grid = max((each.grid for each in datasets), key=lambda grid: grid.templates)
    times = sample_times([each.grid.interval for each in datasets], 64)
    state = detector_state(datasets[0].peakmap.detector, times)

    def disturbs(star: Result, row: Result) -> bool:
        apart = (signal.track(star.source, state) - signal.track(row.source, state)) * grid.t_stored
        return bool(apart.min() < REACH and apart.max() > -REACH)

    @functools.cache
    def recordings(unvetoed: bool) -> list[Recording]:
        return [Recording(each.name, ffts[each.name], each.votes(unvetoed)) for each in datasets]

    def followed(k: int, stars: Sequence[int]) -> dict[str, Cell]:
        louder = [result[j].star for j in stars]
        data = [each.without(louder) for each in recordings(band[k].second_search)]
        return follow_up(band[k], data, Scope.of(settings, grid), grid.templates).cells()

    chosen, result = chosen_rows(band, settings.rows_in(grid.band)), list(band)
    order = sorted(chosen, key=lambda k: -band[k].priority)
    subtracted: dict[int, list[int]] = {}
    # Only a climb tells how loud a row is. So the survivors are gone through again, in that order.
    for turn in ("first", "again"):
        for place, k in enumerate(order):
            stars = [j for j in order[:place] if result[j].steady and disturbs(result[j], band[k])]
            if subtracted.get(k) != (stars := sorted(stars)):
                cells = journal.step(f"{turn} {k}", functools.partial(followed, k, stars))
                result[k], subtracted[k] = Result.from_cells(cells), stars
                progress(len(subtracted) / len(chosen))
        order = sorted((k for k in order if result[k].survived), key=lambda k: -result[k].excess)
    return result
