"""The follow-up of given parameters, which may be rough, or exact and too weak for a search."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Floats
from fhough.followup import thresholds
from fhough.followup.baseband import Recording, basebands
from fhough.followup.follow import final_atoms, in_its_window, judge, with_two_f
from fhough.followup.ladder import climb, exact, rough
from fhough.followup.region import Scope
from fhough.peakmap.peakmap import AUTOMATIC
from fhough.peakmap.votes import Votes, calibrate
from fhough.physics import signal
from fhough.physics.source import Source
from fhough.records.results import NO_DATA_ON_TRACK, TypedResult
from fhough.verification.verdict import verified

_NEAR_BINS = 4


def follow_given(
    source: Source,
    recordings: Sequence[Recording],
    lines: Sequence[Floats],
    scope: Scope,
    p_value: float,
    reach: float = 1.0,
) -> TypedResult:
    """The row for a track that may be `reach` bins rms off. The other arguments are `verify`'s.

    The `recordings` lack the automatic vetoes, since a loud signal causes its own. A weak one may
    need them against a line, and so has a second chance with them.
    """
    row = _verified(source, recordings, lines, scope, p_value, reach)
    if row.survived or not any(_is_near_a_veto(source, each.votes) for each in recordings):
        return row
    cleaned = [
        Recording(each.name, each.sfdb, calibrate(each.votes.peakmap)) for each in recordings
    ]
    again = _verified(source, cleaned, lines, scope, p_value, reach)
    return again if again.survived else row


def _is_near_a_veto(source: Source, votes: Votes) -> bool:
    vetoes, bins = votes.peakmap.vetoes, signal.track(source, votes.state) * votes.peakmap.t_fft
    low, high = vetoes["bins"][np.isin(vetoes["cause"], AUTOMATIC)].T
    return bool(np.any((low < bins.max() + _NEAR_BINS) & (high > bins.min() - _NEAR_BINS)))


def _verified(
    source: Source,
    recordings: Sequence[Recording],
    lines: Sequence[Floats],
    scope: Scope,
    p_value: float,
    reach: float,
) -> TypedResult:
    votes = {each.name: each.votes for each in recordings}
    # The parameters may be rough, so it is the track that the follow-up found that is verified.
    row, verdict = verified(_climbed(source, recordings, scope, reach), votes, lines, p_value)
    if row.survived and not row.steady:
        data = basebands(recordings, row.source)
        if found := in_its_window(row, recordings, data, scope, 1.0):
            row, verdict = verified(found, votes, lines, p_value)
    # Evidence counts a search's trials, and those behind a typed track are unknown.
    return replace(row, evidence=None).judged(verdict.veto, row.veto)


def _climbed(
    source: Source, recordings: Sequence[Recording], scope: Scope, reach: float
) -> TypedResult:
    """The row after the climb from the lowest rung at which the signal can be followed.

    A higher start sees a weaker signal, in a smaller region about the parameters.
    """
    t_fft = recordings[0].votes.peakmap.t_fft
    row, data = TypedResult.of(source, t_fft), basebands(recordings, source)
    if not data:
        return row.judged(NO_DATA_ON_TRACK)
    row, lowest = with_two_f(row, data, final_atoms(data, source)), rough(data, reach=reach)
    lengths = [lowest.coherence, *lowest.rungs]
    top = climb(data, source, scope, exact(lengths[-1:]))
    nearby = max(final_atoms(data, top.sources[0]).amplitudes()[0], row.two_f or 0)
    row = replace(row, typed_two_f=row.two_f, nearby_two_f=nearby)

    first = climb(data, source, scope, lowest)
    verdicts = [judge(row, data, first, scope)]
    for start in range(1, len(lengths) + 1):
        found = verdicts[-1]
        if found.survived and (
            found.h0 is None or (found.two_f or 0) > thresholds.AS_LOUD * nearby
        ):
            return found
        if start < len(lengths):
            rungs = lengths[start:]
            later = climb(data, source, scope, exact(rungs)) if len(rungs) > 1 else top
            verdicts.append(judge(row, data, later, scope))
    survivors = [each for each in verdicts if each.survived]
    return survivors[0] if survivors else verdicts[0 if first.significant else -1]
