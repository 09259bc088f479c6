"""The follow-up of rows of the table, and its verdict.

A row is vetoed for evidence of noise or of an artefact, never for being an imperfect clock.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from fhough.followup import thresholds
from fhough.followup.artefacts import coherent_faults, partly_coherent_fault, unsteady_fault
from fhough.followup.baseband import Baseband, Recording, basebands, span_of
from fhough.followup.climber import Climb
from fhough.followup.estimation import estimated
from fhough.followup.evidence import evidence
from fhough.followup.fstatistic import Atoms, SummedTwoF, atoms_of
from fhough.followup.ladder import Start, climb, refined, rough
from fhough.followup.region import Scope
from fhough.physics.constants import DAY
from fhough.physics.signal import SAME_TRACK
from fhough.physics.source import Source
from fhough.records.results import DID_NOT_GROW, NO_DATA_ON_TRACK, R, Result, Rung
from fhough.statistics.number_count import count_track, joint_critical_ratio
from fhough.verification.thresholds import BEYOND_NOISE
from fhough.verification.timing import power_window
from fhough.verification.verdict import beside_a_line

_FINAL_ATOM = 600.0  # s; the antenna pattern is steady over this


def duration_text(seconds: float) -> str:
    """A time in hours or days."""
    return f"{seconds / DAY:.3g} days" if seconds > DAY else f"{seconds / 3600:.3g} h"


def final_atoms(data: Sequence[Baseband], source: Source) -> Atoms:
    """The sums from which the fully coherent 2F of `source` follows."""
    return atoms_of(data, source, _FINAL_ATOM)


def with_two_f(row: R, data: Sequence[Baseband], atoms: Atoms) -> R:
    """The row with the fully coherent 2F of these atoms."""
    each = dict(zip((baseband.name for baseband in data), atoms.dataset_two_f(), strict=True))
    return replace(row, two_f=atoms.amplitudes()[0], dataset_two_f=each)


def _excess_at(data: Sequence[Baseband], source: Source) -> float:
    """That of a rough track, in segments as long as the stored FFTs."""
    atoms = final_atoms(data, source)
    return SummedTwoF(atoms, atoms.samples.times[0], data[0].t_fft).own_excess()


def _measured(row: R, data: Sequence[Baseband], atoms: Atoms, coherence: float) -> R:
    row = with_two_f(row.at(atoms.source), data, atoms)
    share = min(atoms.amplitudes()[0] / max(row.excess, 1), 1)
    return replace(row, coherence_time=coherence, coherent_share=share)


def _rounded(rung: Rung) -> Rung:
    return Rung.from_cells({name: round(value, 2) for name, value in asdict(rung).items()})


def judge(row: R, data: Sequence[Baseband], climbed: Climb, scope: Scope) -> R:
    """The row after a climb: a survivor with its parameters, or vetoed with the reason."""
    found = evidence(data, climbed)
    row = replace(row, history=tuple(map(_rounded, climbed.rungs)), evidence=found.value)
    verdict = _as_a_star(row, data, climbed, scope)
    return verdict.judged(found.fault) if verdict.survived else verdict


def _as_a_star(row: R, data: Sequence[Baseband], climbed: Climb, scope: Scope) -> R:
    """The row as a perfect clock, or else as an imperfect one, unless it fails as both."""
    last = climbed.rungs[-1].coherence_time
    if climbed.passed:
        atoms = final_atoms(data, climbed.sources[-1])
        verdict = estimated(_measured(row, data, atoms, last), atoms, scope)
        verdict = verdict.judged(*coherent_faults(data, atoms))
        if verdict.survived and not verdict.steady:
            most = max(rung.excess for rung in climbed.rungs)
            verdict = verdict.judged(unsteady_fault(data, atoms, most))
    else:
        verdict = row.judged(f"{DID_NOT_GROW} at a coherence time of {duration_text(last)}")
    if verdict.survived or not climbed.significant:
        return verdict

    grown = climbed.rungs[-2].coherence_time if len(climbed.rungs) > 1 else row.t_fft
    # The rung that failed may still have found the better direction. So may the search, since a
    # climb trades direction for a fit to the star's own changes of frequency.
    faults = []
    for source, length in [
        *((each, grown) for each in climbed.sources[-2:]),
        (row.source, row.t_fft),
    ]:
        faults.append(partly_coherent_fault(data, source, length))
        if not faults[-1]:
            return _measured(row, data, final_atoms(data, source), length).judged()
    return verdict if climbed.passed else verdict.judged(verdict.veto, faults[-2])


def in_its_window(
    row: R, recordings: Sequence[Recording], data: Sequence[Baseband], scope: Scope, trials: float
) -> R | None:
    """The row as a survivor that is coherent while its power lasts, if it is one.

    The rest of the run would only mislead the ladder, and dilute h0. `data` are of all of it.
    """
    window = (row.power_start or 0, row.power_end or np.inf)
    part = basebands(recordings, row.source, window)
    fewest, share = thresholds.WINDOW
    if not fewest * data[0].t_fft < span_of(part) < share * span_of(data):
        return None
    found = judge(row, part, climb(part, row.source, scope, rough(part, row.cr, trials)), scope)
    coherence = found.coherence_time or row.t_fft
    if not found.survived or partly_coherent_fault(part, found.source, coherence):
        return None
    # A rough track may have held the star for only part of its time.
    start, end = power_window([count_track(each.votes, found.source) for each in recordings])
    if end - start > window[1] - window[0]:
        longer = replace(row.at(found.source), power_start=start, power_end=end)
        if better := in_its_window(longer, recordings, data, scope, trials):
            return better
    return _measured(found, data, final_atoms(data, found.source), coherence)


def follow_up(
    row: Result,
    recordings: Sequence[Recording],
    scope: Scope,
    templates: float = 1.0,
    reach: float = SAME_TRACK,
) -> Result:
    """The row after its follow-up within `reach` bins rms. Its search tried so many `templates`.

    A line in one dataset misleads every climb. So the others get a chance to show a steady star.
    """
    verdict = _followed(row, recordings, scope, templates, reach)
    if verdict.survived or all(rung.significance < BEYOND_NOISE for rung in verdict.history):
        return verdict
    counts = [count_track(each.votes, row.source) for each in recordings]
    if not (others := beside_a_line(counts)):
        return verdict
    start = replace(row, cr=joint_critical_ratio([counts[k] for k in others]))
    again = _followed(start, [recordings[k] for k in others], scope, templates, reach)
    return again if again.steady else verdict


def _followed(
    row: Result, recordings: Sequence[Recording], scope: Scope, templates: float, reach: float
) -> Result:
    """The row after its climbs in all of some recordings.

    It climbs from where the search left it. If a clear track does not end as a perfect clock, it
    may keep its phase for less time than that, and climbs again from lower rungs.
    """
    data = basebands(recordings, row.source)
    if not data:
        return row.judged(NO_DATA_ON_TRACK)

    def climbed_from(start: Start) -> tuple[Result, bool]:
        climbed = climb(data, row.source, scope, start)
        return judge(row, data, climbed, scope), climbed.significant

    def from_the_stored_ffts() -> Result:
        verdict, significant = climbed_from(start := rough(data, row.cr, templates, reach))
        if not significant:
            return verdict
        if not verdict.steady and (found := in_its_window(row, recordings, data, scope, templates)):
            return found
        if start.coherence < thresholds.SIDEBANDS_MISLEAD:
            return verdict
        if verdict.steady and verdict.excess > _excess_at(data, row.source):
            return verdict
        # A perfect clock loses power too if the climb followed one of its sidebands.
        found = climbed_from(rough(data, templates=templates, gentle=True))[0]
        least = verdict.excess * (1 if verdict.steady else 0.8)
        return found if found.steady and (found.two_f or 0) > least else verdict

    coherence = max(row.deep_coherence or 0, row.t_fft)
    if coherence <= data[0].t_fft:
        return from_the_stored_ffts()
    verdict, significant = climbed_from(refined(data, row.t_fft, coherence, templates))
    # What ranked it counts too: on a ridge, the second stage may place a clear track badly.
    if verdict.steady or not (significant or max(row.best_cr, row.priority) > BEYOND_NOISE):
        return verdict
    verdicts = [verdict]
    if row.t_fft > data[0].t_fft:
        verdicts.append(climbed_from(refined(data, row.t_fft, row.t_fft, templates, True))[0])
    if not verdicts[-1].steady:
        verdicts.append(from_the_stored_ffts())
    best = max(verdicts, key=lambda each: (each.steady, each.survived))
    return best if best.survived else verdicts[1]
