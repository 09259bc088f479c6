"""What a track competes with in its ranking interval.

In a search, those are the band's own candidates. An injection is searched for only near its track.
So it is ranked among the real search's candidates, and must beat the row whose place it would take.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fhough.arrays import Array, Bools
from fhough.config.schema import Config
from fhough.ranking.ranks import Intervals, Ranks
from fhough.records.results import Result


def chosen_rows(band: Sequence[Result], per_band: int) -> list[int]:
    """Which of a band's waiting rows are followed up: all loud ones, and the best others."""
    waiting = [k for k, row in enumerate(band) if row.waiting]
    waiting.sort(key=lambda k: (not band[k].loud, band[k].rank or 0, -band[k].priority))
    return waiting[: sum(band[k].loud for k in waiting) + per_band]


def vetoed_pass(candidates: Array) -> Array:
    """Those that were found with the automatic vetoes on."""
    unvetoed = candidates["second_search"]
    return candidates[~unvetoed] if unvetoed.any() else candidates


def _merit(row: Result) -> float:
    return -math.log(row.rank_product) if row.rank_product else row.priority


class Rivals:
    """Each search's `candidates` in a band (Hz), and its `rows` if they are ranked already."""

    def __init__(
        self,
        candidates: Sequence[Array],
        band: tuple[float, float],
        config: Config,
        rows: Sequence[Result] = (),
    ) -> None:
        self.intervals = Intervals(band, config.coincidence.rank_width)
        # The candidates of the search without vetoes are ranked among those of both.
        self.ranks = {
            False: [Ranks(vetoed_pass(each), self.intervals) for each in candidates],
            True: [Ranks(each, self.intervals) for each in candidates],
        }
        self._least_kept = np.full((2, self.intervals.count), np.nan)
        chosen = set(chosen_rows(rows, config.followup.rows_in(band)))
        merits: dict[tuple[int, ...], dict[int, float]] = defaultdict(dict)
        last: dict[tuple[int, ...], int] = defaultdict(lambda: config.coincidence.keep)
        for k, row in enumerate(rows):
            shortlist = self._shortlist(row)
            if row.least_kept_cr is not None:
                np.fmin.at(self._least_kept, shortlist[:2], row.least_kept_cr)
            if row.waiting and row.rank and not row.loud:
                merits[shortlist][row.rank] = _merit(row)
                if k not in chosen:  # a place counts only if the row in it is followed up
                    last[shortlist] = min(last[shortlist], max(row.rank - 1, 1))
        self._to_beat = {key: ours.get(last[key], -math.inf) for key, ours in merits.items()}
        # A wide band has more first places than follow-ups, and only the loudest get one.
        firsts = {k for k, row in enumerate(rows) if row.waiting and row.rank == 1 and not row.loud}
        followed = [rows[k].priority for k in firsts & chosen] if firsts - chosen else []
        self._least_followed = min(followed, default=-math.inf)

    def _shortlist(self, row: Result) -> tuple[int, ...]:
        """Rows that share this compete. Single-dataset ones have their own places."""
        interval = int(self.intervals.of(np.array(row.frequency)))
        return int(row.second_search), interval, row.n_datasets == 1

    def kept(self, candidates: Array) -> Bools:
        """The candidates that the second stage had room for."""
        places = candidates["second_search"].astype(int), self.intervals.of(candidates["frequency"])
        return np.asarray(~(candidates["cr"] <= self._least_kept[places]))

    def admit(self, row: Result) -> bool:
        """Whether a row takes a place from the `rows`, and one that is followed up."""
        to_beat = self._to_beat.get(self._shortlist(row), -math.inf)
        return row.loud or (_merit(row) > to_beat and row.priority > self._least_followed)
