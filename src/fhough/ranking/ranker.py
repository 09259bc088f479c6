"""Fills each ranking interval's shortlist with the best tracks that pass verification.

Shortlists only bound the time spent on noise: a track that is *loud*, or beyond noise, needs no
place. It lends votes to every track that crosses it, and these side lobes would be loud too. So
once it is taken its cells are struck out, and the others are scored again by what they have left.

A track that is uneven in time may be a side lobe, or a star that is no perfect clock: it goes on to
the follow-up, but takes no place from a steady one.
"""

import abc
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from fhough.arrays import Array, Bools, Floats, Ints
from fhough.config.schema import Config
from fhough.peakmap.votes import Votes
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.physics.signal import SAME_TRACK
from fhough.physics.source import Source
from fhough.ranking import thresholds
from fhough.ranking.rivals import Rivals
from fhough.records.results import Result
from fhough.statistics.interface import BandData, Statistic
from fhough.statistics.number_count import count_track, joint_critical_ratio
from fhough.verification.verdict import Verdict, verified


@dataclass(frozen=True)
class Pass:
    """All that goes into ranking a band once: with its automatic vetoes, or `unvetoed`."""

    datasets: Sequence[BandData]
    statistics: Sequence[Statistic]  # of each Hough transform
    candidates: Sequence[Array]  # the same, of both passes
    config: Config
    rivals: Rivals
    unvetoed: bool
    before: Sequence[Result]  # the rows of the band's other parts

    @property
    def votes(self) -> list[Votes]:
        """Of each dataset."""
        return [each.votes(self.unvetoed) for each in self.datasets]

    @property
    def loud_ratio(self) -> float:
        """The critical ratio that is beyond the noise in all of the band's templates."""
        grid = self.datasets[0].grid
        dof = grid.t_obs / grid.t_fft  # two to a segment, if half of the time has data
        largest = chdtri(dof, thresholds.LOUD_CHANCE / max(grid.templates * grid.sky_share, 1))
        return min(float(largest - dof) / math.sqrt(2 * dof), thresholds.OBVIOUS)

    def ahead(self, loudest: float) -> list[Result]:
        """The rows of other parts that are as loud as this part's best.

        A weaker one may be a side lobe of a signal here, which would be struck out with it.
        """
        ours = (row for row in self.before if row.second_search == self.unvetoed)
        return [row for row in ours if (row.coherent_cr or row.cr) > thresholds.AS_LOUD * loudest]


class Pool(abc.ABC):
    """n entries that compete for places: coincidences, or candidates of the coherent search."""

    def __init__(self, merits: Floats, intervals: Ints, struck: int = 0) -> None:
        self.merits, self.intervals = merits, intervals  # (n,)
        self.age = np.full(len(merits), struck)  # the tracks struck out when each was scored

    @abc.abstractmethod
    def rescore(self, stale: Ints, attempt: int) -> Ints:
        """Update the merits of the best of some entries; return which. `attempt` counts from 0."""

    @abc.abstractmethod
    def track(self, k: int) -> Source:
        """That of an entry."""

    @abc.abstractmethod
    def loud(self, entries: Ints) -> Bools:
        """Whether they are beyond noise, as they were last scored."""

    @abc.abstractmethod
    def noted_in(self, k: int, row: Result) -> Result:
        """An entry's row with what it was ranked by."""


@dataclass
class Shortlist:
    """How far an interval is filled."""

    placed: int = 0
    uneven: int = 0
    passed_over: int = 0
    loud: int = 0

    def place(self, verdict: Verdict | None, loud: bool) -> int:
        """Count the next track, which has no `verdict` if it was not examined; return its rank."""
        if loud:
            self.loud += verdict is not None
            return self.loud
        uneven = bool(verdict and verdict.uneven)
        rank = self.placed + 1 + self.uneven * uneven
        steady = bool(verdict and not verdict.veto and not uneven)
        self.placed += steady
        self.passed_over += not steady
        self.uneven += uneven
        return rank


class Taken:
    """The tracks that have been examined."""

    def __init__(
        self, votes: Sequence[Votes], t_fft: float, sources: Sequence[Source] = ()
    ) -> None:
        self._t_fft = t_fft
        self._states = [
            detector_state(each.peakmap.detector, each.times[:: len(each.times) // 128 + 1])
            for each in votes
        ]
        self._samples = [self._sampled(source) for source in sources]
        self._means = [track.mean() for track in self._samples]

    def _sampled(self, source: Source) -> Floats:
        return np.concatenate([signal.track(source, each) for each in self._states]) * self._t_fft

    def add(self, source: Source) -> bool:
        """Note a track, unless the follow-up of an earlier one would find it; whether it is new."""
        track = self._sampled(source)
        # A wide band has hundreds, and tracks are at least as far apart as their means.
        near = np.flatnonzero(np.abs(np.subtract(self._means, track.mean())) <= SAME_TRACK)
        new = all(np.mean((track - self._samples[k]) ** 2) > SAME_TRACK**2 for k in near)
        if new:
            self._samples.append(track)
            self._means.append(track.mean())
        return new


class Ranker(ExitStack):
    """Takes the tracks of a pass. What it strikes out comes back when its `with` ends."""

    def __init__(self, given: Pass, only_new: bool = True) -> None:
        """With `only_new`, an unvetoed pass leaves out what the other had as good a view of."""
        super().__init__()
        self._given, self._only_new = given, only_new and given.unvetoed
        self._grid, self.struck = given.datasets[0].grid, 0
        self.taken = Taken(given.votes, self._grid.t_fft)
        self.shortlists: dict[int, Shortlist] = defaultdict(Shortlist)

    def strike_out(self, source: Source) -> None:
        """Take a track's cells from those that follow."""
        for statistic in self._given.statistics:
            self.enter_context(statistic.without(source))
        self.struck += 1

    def _is_open(self, interval: int) -> bool:
        ours, keep = self.shortlists[interval], self._given.config.coincidence.keep
        return ours.placed < keep and ours.passed_over < thresholds.PASSED_OVER * keep

    def _ratio(self, source: Source, unvetoed: bool) -> float:
        datasets = self._given.datasets
        return joint_critical_ratio([count_track(d.votes(unvetoed), source) for d in datasets])

    def _examined(self, source: Source) -> tuple[Result, Verdict] | None:
        """A track's row and its verification, unless it is not new."""
        given, (low, high) = self._given, self._grid.band
        if self._only_new and (
            self._ratio(source, unvetoed=True)
            < self._ratio(source, unvetoed=False) + thresholds.UNVETOED_GAIN
        ):
            return None
        votes = {each.name: each.votes(given.unvetoed) for each in given.datasets}
        lines, p_value = [each.lines for each in given.datasets], given.config.verification.p_value
        row, verdict = verified(Result.of(source, self._grid.t_fft), votes, lines, p_value)
        row = replace(row, second_search=given.unvetoed, band_low=low, band_high=high)
        return row.judged(verdict.veto) if verdict.veto else row, verdict

    def take(self, pool: Pool, entries: Ints, least: float = -math.inf) -> Iterator[Result]:
        """The rows of `entries` over a `least` merit, best first.

        All loud ones are taken, and others until their shortlists are full. Those that verification
        vetoes on the way get rows too.
        """
        is_open = np.array([self._is_open(k) for k in range(self._given.rivals.intervals.count)])

        def wanted(ours: Ints) -> Ints:
            ours = ours[pool.merits[ours] > least]
            return np.extract(is_open[pool.intervals[ours]] | pool.loud(ours), ours)

        waiting, attempt = entries, 0
        while len(waiting := wanted(waiting)):
            k = int(waiting[np.argmax(pool.merits[waiting])])
            if pool.age[k] < self.struck:
                stale = waiting[pool.age[waiting] < self.struck]
                pool.age[pool.rescore(stale, attempt)], attempt = self.struck, attempt + 1
                continue
            waiting, source, interval = waiting[waiting != k], pool.track(k), pool.intervals[k]
            if not self.taken.add(source):
                continue
            loud, examined = bool(pool.loud(np.array([k]))[0]), self._examined(source)
            rank = self.shortlists[interval].place(examined and examined[1], loud)
            is_open[interval] = self._is_open(interval)
            if examined:
                row = pool.noted_in(k, replace(examined[0], rank=rank, loud=loud))
                if self._given.rivals.admit(row):
                    yield row
            if loud:
                self.strike_out(source)
                attempt = 0
