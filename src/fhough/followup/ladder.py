"""The climb in coherence time, from a Hough candidate to a fully coherent answer.

A signal's summed 2F exceeds its mean in noise by rho^2 however long the segments are, while the
noise shrinks as they get fewer. Each rung searches the region that the last one left, and a
climb ends when the candidate does not keep its excess or does not beat the noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fhough.followup import thresholds
from fhough.followup.baseband import Baseband, span_of
from fhough.followup.climber import Climb, Climber
from fhough.followup.region import Scope
from fhough.followup.rungs import REFINED_SIDEBANDS, first_length, lengths_above, more_templates
from fhough.followup.sidebands import best_sideband
from fhough.physics.source import Source


@dataclass(frozen=True)
class Start:
    """What is known of a track as its climb begins, and how it was chosen."""

    coherence: float  # s, at which it is known
    rungs: list[float]  # the coherence time (s) of each rung of the F-statistic
    t_fft: float  # s; the search that found it told tracks apart that are 1 / t_fft apart
    templates: float  # of that search; the best of them is already a fluctuation of the same noise
    mismatch: float | None = None  # about the track; if unknown, a local Hough transform is first
    ratio: float = 0.0  # the critical ratio which that should find
    sidebands: int = 0  # cycles a day by which the frequency may be off besides
    refined_to: float = 0.0  # s, the coherence of the last trials that chose it
    trials: float | None = None  # that chose it, if no search did


def rough(
    data: Sequence[Baseband],
    ratio: float = 0.0,
    templates: float = 1.0,
    reach: float = 1.0,
    gentle: bool = False,
) -> Start:
    """For a track that may be `reach` bins rms off, and had a critical `ratio` in the stored FFTs.

    A `gentle` climb begins with FFTs half as long, in which the antenna pattern turns less.
    """
    span, t_fft = span_of(data), data[0].t_fft
    first = first_length(t_fft, span) / (1 + gentle)
    ratio *= min(first / t_fft / 2, 1)
    rungs = lengths_above(first, span)
    return Start(first, rungs, t_fft / reach, templates, ratio=ratio, trials=templates)


def refined(
    data: Sequence[Baseband], t_fft: float, coherence: float, templates: float, repeat: bool = False
) -> Start:
    """For a track that a search at `t_fft` s has refined up to a `coherence` (s).

    With `repeat` the first rung has that same coherence, for a star that keeps its phase no longer.
    """
    first = min(coherence, (span := span_of(data)) / 2)
    rungs, region = [first] * repeat + lengths_above(first, span), thresholds.REFINED_REGION
    return Start(
        first, rungs, t_fft, templates, region, sidebands=REFINED_SIDEBANDS, refined_to=coherence
    )


def exact(rungs: list[float]) -> Start:
    """For given parameters that are good enough to start at the first of these rungs."""
    region = thresholds.EXACT_REGION
    return Start(rungs[0], rungs, rungs[0], math.inf, region, trials=thresholds.POLISHED)


def climb(data: Sequence[Baseband], source: Source, scope: Scope, start: Start) -> Climb:
    """Climb from a track while the rungs pass."""

    def most_trials(length: float) -> float:
        """There are no more independent templates than a whole search at that coherence has."""
        more = more_templates(length / start.t_fft, scope.directed, len(scope.higher))
        return max(start.templates * more, 1.0)

    source = best_sideband(data, source, start.coherence) if start.sidebands else source
    climber, trials = Climber(data, source, scope), start.trials or most_trials(start.refined_to)
    if start.mismatch is None:
        climber.local_hough(start.coherence, 1 / start.t_fft, start.ratio, trials)
    else:
        climber.start_at(start.coherence, start.mismatch, start.sidebands)
    # A track that no second stage has refined gets a lenient first rung in its place.
    lenient = 0 < start.refined_to <= start.t_fft and len(start.rungs) > 1
    for k, length in enumerate(start.rungs):
        if climber.climbed:
            if not climber.climb.passed:
                break
            last = climber.climb.rungs[-1]
            trials = min(trials * last.templates, most_trials(last.coherence_time))
        climber.coherent(length, trials, lenient and k == 0)
    # The whole run tells sidebands apart that a shorter coherence could not.
    if start.sidebands and climber.climb.passed:
        better = best_sideband(data, climber.source, span := span_of(data))
        if better != climber.source:
            climber.source = better
            climber.coherent(span, most_trials(span), lenient=False)
    rungs = climber.climb.rungs
    return replace(climber.climb, templates=[most_trials(each.coherence_time) for each in rungs])
