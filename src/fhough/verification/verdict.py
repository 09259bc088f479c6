"""Verification of a candidate (Sec. XI), from the votes along its track.

Stars glitch, wander and switch off, so a count that is uneven in time is no sign of an artefact.
If it is significant and the detectors agree on its times, it is tested where it is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fhough.arrays import Floats
from fhough.peakmap.votes import Votes
from fhough.physics.source import Source
from fhough.records.results import R
from fhough.statistics.number_count import TrackCount, count_track, joint_critical_ratio
from fhough.verification import thresholds
from fhough.verification.line_tests import doppler_test, known_line_test
from fhough.verification.signal_fit import fit_tests
from fhough.verification.timing import power_window, simultaneity, within

_REASONS = {
    "line": "on a known line",
    "doppler": "stronger without Doppler correction",
    "time": "peaks not spread over time",
    "amplitude": "amplitudes disagree",
    "sidereal": "no antenna pattern fits",
}
_STATISTICS = {"line": "share", "doppler": "z"}  # as their columns end


@dataclass(frozen=True)
class Verdict:
    """The tests' results."""

    tests: dict[str, tuple[float, float]]  # name: (statistic, p-value)
    veto: str  # the reasons, or "" if all are passed
    window: tuple[float, float] | None = None  # GPS s in which the count came
    uneven: bool = False  # it passed only in part of its data

    def noted_in(self, row: R) -> R:
        """The row with each test's statistic and p-value."""
        cells: dict[str, Any] = {}
        for name, (statistic, p_value) in self.tests.items():
            cells |= {f"{name}_{_STATISTICS.get(name, 'chi2')}": statistic, f"{name}_p": p_value}
        start, end = self.window or (None, None)
        return replace(row, power_start=start, power_end=end, **cells)


def beside_a_line(counts: Sequence[TrackCount]) -> list[int]:
    """The datasets but the loudest, if that could hold a line and they still show the track."""
    *others, loudest = np.argsort([count.critical_ratio for count in counts]).tolist()
    shown = joint_critical_ratio([counts[k] for k in others]) > thresholds.SHOWS
    return sorted(others) * (shown and counts[loudest].critical_ratio > thresholds.BEYOND_NOISE)


def verify(
    source: Source, counts: Sequence[TrackCount], lines: Sequence[Floats], p_value: float
) -> Verdict:
    """Test the track of `source`, given each dataset's count along it and known `lines` (Hz).

    A test fails below `p_value`; that of known lines, when half the track lies on them in every
    dataset that shows the candidate. A line in one dataset can make a star fail, so a track that
    the others show too passes if they alone show a steady star.
    """
    verdict = _verdict(source, counts, lines, p_value)
    if not (verdict.veto and (others := beside_a_line(counts))):
        return verdict
    again = _verdict(source, [counts[k] for k in others], [lines[k] for k in others], p_value)
    return verdict if again.veto or again.uneven else replace(again, uneven=True)


def _verdict(
    source: Source, counts: Sequence[TrackCount], lines: Sequence[Floats], p_value: float
) -> Verdict:
    seen = [(c, known) for c, known in zip(counts, lines, strict=True) if c.weight.any()]
    if not seen:
        return Verdict(dict.fromkeys(_REASONS, (np.nan, np.nan)), "no data on the track")
    usable = [count for count, _ in seen]
    loudest = max(count.critical_ratio for count in usable)
    showing = [(c, known) for c, known in seen if c.critical_ratio >= min(loudest, loudest / 3)]
    tests = {
        "line": min(known_line_test(count, known) for count, known in showing),
        "doppler": min((doppler_test(count) for count, _ in showing), key=lambda t: (t[1], -t[0])),
        **fit_tests(usable, source),
    }
    window, reasons = power_window(usable), dict(_REASONS)
    uneven = tests["time"][1] < p_value
    if uneven:
        inside = [part for count in usable if (part := within(count, window)).weight.any()]
        if joint_critical_ratio(inside) >= thresholds.BEYOND_NOISE:
            tests |= fit_tests(inside, source) | {"time": tests["time"]}
            agree = simultaneity(usable) > thresholds.SIMULTANEOUS
            reasons["time"] = "" if agree else "detectors see it at different times"
    failed = {name: tests[name][1] < p_value for name in _REASONS}
    failed["line"] = tests["line"][0] > thresholds.ON_KNOWN_LINES
    veto = "; ".join(reason for name, reason in reasons.items() if failed[name] and reason)
    return Verdict(tests, veto, window, uneven and not veto)


def verified(
    row: R, votes: Mapping[str, Votes], lines: Sequence[Floats], p_value: float
) -> tuple[R, Verdict]:
    """The row with its track's counts in each dataset and their tests; and the verdict."""
    counts = [count_track(each, row.source) for each in votes.values()]
    verdict = verify(row.source, counts, lines, p_value)
    each = {name: count.critical_ratio for name, count in zip(votes, counts, strict=True)}
    return replace(verdict.noted_in(row), cr=joint_critical_ratio(counts), dataset_cr=each), verdict
