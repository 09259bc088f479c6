"""A row's statistics, measured for the parameters in that row.

The second stage and the follow-up move a track, and the ranking strikes out cells. What they
counted on the way belongs to other tracks, or to part of the data.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fhough.arrays import Floats
from fhough.hough.search import CoherentSearch
from fhough.peakmap.votes import Votes
from fhough.ranking.second_stage import LagSearch
from fhough.records.results import R, Result
from fhough.statistics.number_count import count_track, joint_critical_ratio
from fhough.templates.candidate import as_candidates
from fhough.verification.verdict import verify


def counted(
    row: R, votes: Mapping[str, Votes], lines: Sequence[Floats], p_value: float
) -> tuple[R, str]:
    """The row with its counts in each dataset and their tests; and the tests' veto, or ""."""
    counts = [count_track(each, row.source) for each in votes.values()]
    verdict = verify(row.source, counts, lines, p_value)
    each = {name: count.critical_ratio for name, count in zip(votes, counts, strict=True)}
    row = replace(verdict.noted_in(row), cr=joint_critical_ratio(counts), dataset_cr=each)
    return row, verdict.veto


def summed_in_phase(rows: Sequence[Result], search: CoherentSearch) -> list[Result]:
    """The rows with their `coherent_cr`, and their `deep_cr` if they have a `deep_coherence`."""
    result = list(rows)
    kinds = [(row.second_search, row.deep_coherence) for row in rows]
    for second, length in dict.fromkeys(kinds):
        ours = [k for k, kind in enumerate(kinds) if kind == (second, length)]
        tracks, found = search.tracks[second], as_candidates([rows[k].source for k in ours])
        coherent = deep = tracks.ratios(found)[1]
        if length and length > search.grid.t_fft:  # a short run has no longer coherence
            deep = LagSearch(tracks, search.grid, length, reach=0).ratios(found)
        for k, first, later in zip(ours, coherent.tolist(), deep.tolist(), strict=True):
            result[k] = replace(rows[k], coherent_cr=first, deep_cr=later if length else None)
    return result
