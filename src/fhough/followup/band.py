"""The follow-up of a band's rows, each in data from which the louder stars are taken out.

A track that crosses a loud star would otherwise climb onto it, or onto one of its side lobes.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from fhough.config.schema import Followup
from fhough.followup.baseband import REACH, Recording, Strips
from fhough.followup.crossing import best_crossing
from fhough.followup.follow import follow_up
from fhough.followup.region import Scope
from fhough.hough.thresholds import SEPARATION_BINS
from fhough.journal import NO_JOURNAL, Journal
from fhough.physics import signal
from fhough.physics.motion import detector_state, sample_times
from fhough.physics.signal import SAME_TRACK
from fhough.ranking.rivals import chosen_rows
from fhough.ranking.thresholds import OBVIOUS
from fhough.records.columns import Cell
from fhough.records.results import Result
from fhough.statistics.interface import STRUCK_BINS, BandData

_BESIDE = (0, -SEPARATION_BINS / 2, SEPARATION_BINS / 2)  # farther off, it is a candidate itself


class _Band:
    """The rows of a band, as far as they are followed up."""

    def __init__(
        self,
        band: Sequence[Result],
        datasets: Sequence[BandData],
        ffts: Mapping[str, Strips],
        settings: Followup,
    ) -> None:
        self.rows, self._starts = list(band), [(row, SAME_TRACK) for row in band]
        self.grid = max((each.grid for each in datasets), key=lambda grid: grid.templates)
        self._scope = Scope.of(settings, self.grid)
        times = sample_times([each.grid.interval for each in datasets], 64)
        self._state = detector_state(datasets[0].peakmap.detector, times)
        self._subtracted: dict[int, list[int]] = {}
        self._recordings = functools.cache(
            lambda unvetoed: [Recording(d.name, ffts[d.name], d.votes(unvetoed)) for d in datasets]
        )

    def _disturbs(self, star: Result, row: Result) -> bool:
        apart = signal.track(star.source, self._state) - signal.track(row.source, self._state)
        bins = apart * self.grid.t_stored
        return star.survived and bool(bins.min() < REACH and bins.max() > -REACH)

    def follow(self, k: int, louder: Sequence[int], journal: Journal) -> None:
        """Follow up row k without the stars among the `louder` rows, unless that is done."""
        start, reach = self._starts[k]
        stars = sorted(j for j in louder if self._disturbs(self.rows[j], start))

        def followed() -> dict[str, Cell]:
            signals = [self.rows[j].star for j in stars if self.rows[j].steady]
            tracks = [self.rows[j].source for j in stars if not self.rows[j].steady]
            data = [each.without(signals, tracks) for each in self._recordings(start.second_search)]
            return follow_up(start, data, self._scope, self.grid.templates, reach).cells()

        if self._subtracted.get(k) != stars:
            self.rows[k] = Result.from_cells(journal.step(str(k), followed))
            self._subtracted[k] = stars

    def add_beside(self, star: Result) -> range:
        """The numbers of new rows, for what a star hid from the transform and the ranking."""
        kept = {name: getattr(star, name) for name in ("band_low", "band_high", "second_search")}
        sources = [replace(star.source, frequency=star.frequency + b / star.t_fft) for b in _BESIDE]
        votes = [each.votes for each in self._recordings(star.second_search)]
        crossing, ratio = best_crossing(star.source, votes, self.grid)
        first = len(self.rows)
        for source in [*sources, crossing] if ratio > OBVIOUS else sources:
            self.rows.append(row := replace(Result.of(source, star.t_fft), loud=True, **kept))
            self._starts.append((row, STRUCK_BINS + SAME_TRACK))
        return range(first, len(self.rows))


def follow_band(
    band: Sequence[Result],
    datasets: Sequence[BandData],
    ffts: Mapping[str, Strips],
    settings: Followup,
    progress: Callable[[float], None] = lambda done: None,
    journal: Journal = NO_JOURNAL,
) -> list[Result]:
    """A band's rows with the `chosen_rows` followed up, and then the stars that loud ones hid.

    Each is followed up under the vetoes that it was found with.
    """
    ours = _Band(band, datasets, ffts, settings)
    rows, chosen = ours.rows, chosen_rows(band, settings.rows_in(ours.grid.band))
    # A star that vetoes itself has a row in both searches; that without vetoes has all its data.
    order = sorted(chosen, key=lambda k: (-band[k].loud * band[k].second_search, -band[k].priority))
    most: dict[int, float] = {}  # a chain of hidden stars must fade, so that it ends
    for place, k in enumerate(order):  # it grows
        ours.follow(k, order[:place], journal)
        # An unsteady row beside a star may be what is left of it, so the chain ends there.
        hides = rows[k].loud and (rows[k].steady if k in most else rows[k].survived)
        if hides and rows[k].excess < most.get(k, math.inf):
            order += (beside := ours.add_beside(rows[k]))
            most |= dict.fromkeys(beside, rows[k].excess / 2)
        progress((place + 1) / len(order))
    # Only a climb tells how loud a row is, so a side lobe may have come before its star.
    order = sorted((k for k in order if rows[k].survived), key=lambda k: -rows[k].excess)
    for place, k in enumerate(order):
        ours.follow(k, order[:place], journal.within("again"))
    return rows[: len(band)] + [row for row in rows[len(band) :] if row.survived]
