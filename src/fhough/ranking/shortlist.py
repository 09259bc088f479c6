"""The places of a ranking interval, and the verification that a track must pass to take one.

A track that is uneven in time may be a side lobe, or a star that is no perfect clock: it goes on to
the follow-up, but takes no place from a steady one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fhough.arrays import Floats
from fhough.peakmap.votes import Votes
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.physics.source import Source
from fhough.statistics.number_count import TrackCount, count_track, joint_critical_ratio
from fhough.verification.verdict import Verdict, verify

_SAME_TRACK = 1.0  # bins rms
_VETOED_PER_PLACE = 4
_SECOND_GAIN = 1.0  # in critical ratio, that the vetoed data must add to a second search's track


@dataclass(frozen=True)
class Placed:
    """A track that has won a place, or was vetoed on the way to one."""

    source: Source
    critical_ratio: float  # exact, of all datasets together
    dataset_ratios: tuple[float, ...]
    rank: int  # in its interval, from 1; vetoed ones take no place
    verdict: Verdict


@dataclass
class Places:
    """How far an interval is filled."""

    keep: int
    placed: int = 0
    uneven: int = 0
    passed_over: int = 0

    @property
    def open(self) -> bool:
        """Whether more tracks are to be examined."""
        return self.placed < self.keep and self.passed_over < _VETOED_PER_PLACE * self.keep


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
        near = np.flatnonzero(np.abs(np.subtract(self._means, track.mean())) <= _SAME_TRACK)
        new = all(np.mean((track - self._samples[k]) ** 2) > _SAME_TRACK**2 for k in near)
        if new:
            self._samples.append(track)
            self._means.append(track.mean())
        return new


@dataclass(frozen=True)
class Judge:
    """Verifies the tracks of the first or the second search."""

    votes: Sequence[Votes]  # of each dataset
    lines: Sequence[Floats]  # known to each, Hz
    p_value: float
    first: Sequence[Votes] = ()  # for the second search, the first one's votes

    def second(self, votes: Sequence[Votes]) -> "Judge":
        """The judge of the second search, which has these votes."""
        return replace(self, votes=votes, first=self.votes)

    def counts(self, source: Source) -> list[TrackCount]:
        """Each dataset's count along a track."""
        return [count_track(each, source) for each in self.votes]

    def place(self, source: Source, counts: Sequence[TrackCount], places: Places) -> Placed | None:
        """The verdict on the next best track; None if the first search had as good a view of it."""
        joint, before = joint_critical_ratio(counts), [count_track(v, source) for v in self.first]
        if before and joint < joint_critical_ratio(before) + _SECOND_GAIN:
            places.passed_over += 1
            return None
        verdict = verify(source, counts, self.lines, self.p_value)
        rank = places.placed + 1 + places.uneven * verdict.uneven
        steady = not (verdict.veto or verdict.uneven)
        places.placed += steady
        places.passed_over += not steady
        places.uneven += verdict.uneven
        return Placed(source, joint, tuple(count.critical_ratio for count in counts), rank, verdict)
