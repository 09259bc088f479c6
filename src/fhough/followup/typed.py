"""The follow-up of typed parameters, which may be rough, or exact and too weak for a search."""

from collections.abc import Sequence
from dataclasses import replace

from fhough.config.schema import Followup
from fhough.followup.baseband import Recording, basebands
from fhough.followup.follow import NO_DATA, final_atoms, judge, with_two_f
from fhough.followup.ladder import climb, climb_from, coherence_times
from fhough.physics.source import Source
from fhough.records.results import TypedResult

_AS_LOUD = 0.9  # of the 2F about the typed parameters; a climb that ends lower has lost its way


def follow_typed(
    source: Source, recordings: Sequence[Recording], settings: Followup, reach: float = 1.0
) -> TypedResult:
    """The row for a track that may be `reach` bins rms off.

    The ladder starts at the lowest rung from which the signal can be followed. A higher start sees
    a weaker signal, in a smaller region about the parameters.
    """
    t_fft = recordings[0].votes.peakmap.t_fft
    row, data = TypedResult.of(source, t_fft), basebands(recordings, source)
    if not data:
        return row.judged(NO_DATA)
    row, lengths = with_two_f(row, data, final_atoms(data, source)), coherence_times(data, t_fft)
    top = climb_from(data, source, lengths[-1:], settings)
    nearby = max(final_atoms(data, top.sources[0]).amplitudes()[0], row.two_f or 0)
    row = replace(row, typed_two_f=row.two_f, nearby_two_f=nearby)

    rough = climb(data, source, t_fft, settings, reach=reach)
    verdicts = [judge(row, data, rough, settings)]
    for start in range(1, len(lengths) + 1):
        found = verdicts[-1]
        if found.survived and (found.h0 is None or (found.two_f or 0) > _AS_LOUD * nearby):
            return found
        if start < len(lengths):
            later = (
                top
                if start == len(lengths) - 1
                else climb_from(data, source, lengths[start:], settings)
            )
            verdicts.append(judge(row, data, later, settings))
    survivors = [each for each in verdicts if each.survived]
    return survivors[0] if survivors else verdicts[0 if rough.significant else -1]
