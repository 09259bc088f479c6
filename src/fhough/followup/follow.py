"""The follow-up of rows of the table, with the last two tests of a fully coherent candidate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np
import scipy.fft
from scipy.special import chdtri

from fhough.config.schema import Followup
from fhough.followup.baseband import Baseband, Recording
from fhough.followup.estimation import estimated
from fhough.followup.ladder import atoms_of, climb
from fhough.physics import signal
from fhough.physics.constants import DAY
from fhough.physics.motion import detector_state
from fhough.physics.source import Source
from fhough.records.results import Result, Rung

_FINAL_ATOM = 600.0  # s; the antenna pattern is steady over this
_CALIBRATION_LOSS = 0.1  # of 2F, that detectors' errors of calibration and timing may cost
_P_VALUE = 1e-4


def _stationary_power(baseband: Baseband, source: Source, t_fft: float) -> float:
    """The largest power, on the scale of 2F, of a constant frequency near the track's middle."""
    sample = baseband.times[:: len(baseband.times) // 1000 + 1]
    track = signal.track(source, detector_state(baseband.detector, sample))
    middle = float(np.median(track))
    if np.mean(np.abs(track - middle) < 2 / t_fft) < 0.3:
        return 0.0  # no one line can hold a track that moves so far
    dt = t_fft / 16
    samples = baseband.heterodyned(source)
    state = detector_state(baseband.detector, samples.times[::8])
    since = samples.times - samples.times[0]
    wander = signal.cycles(source, state) - middle * since[::8]
    turned = samples.values * np.exp(2j * np.pi * np.interp(since, since[::8], wander - wander[0]))
    series = np.zeros(int(since[-1] / dt) + 2, complex)
    np.add.at(series, np.rint(since / dt).astype(int), turned)
    spectrum = scipy.fft.fft(series, scipy.fft.next_fast_len(4 * len(series)))
    return float(np.max(np.abs(spectrum)) ** 2 / samples.weights.sum())


def _duration(seconds: float) -> str:
    return f"{seconds / DAY:.3g} days" if seconds > DAY else f"{seconds / 3600:.3g} h"


def follow_up(
    row: Result,
    recordings: Sequence[Recording],
    settings: Followup,
    first_templates: float = 1.0,
    reach: float = 1.0,
) -> Result:
    """The row after its follow-up: a survivor with its parameters, or vetoed with the reason.

    The arguments after `settings` are those of `ladder.climb`.
    """
    start, t_fft = row.source, row.t_fft
    data = [Baseband(recording, start) for recording in recordings]
    data = [baseband for baseband in data if len(baseband.times) > 64]
    if not data:
        return row.judged("no data on the track")
    result = climb(
        data,
        start,
        t_fft,
        settings,
        first_ratio=row.cr,
        first_templates=first_templates,
        reach=reach,
    )
    row = replace(row, history=tuple(map(_rounded, result.rungs)))
    if not result.passed:
        when = _duration(result.rungs[-1].coherence_time)
        return row.judged(f"did not grow at a coherence time of {when}")

    atoms = atoms_of(data, result.source, _FINAL_ATOM)
    joint = atoms.amplitudes()[0]
    each = [atoms.amplitudes(np.flatnonzero(atoms.dataset == k))[0] for k in range(len(data))]
    failed = []
    for baseband, two_f in zip(data, each, strict=True):
        chance = 2 * math.log(4 * len(baseband.times) / _P_VALUE)
        if two_f > joint / 4 and _stationary_power(baseband, result.source, t_fft) > max(
            two_f, chance
        ):
            failed = ["coherent and stronger without Doppler correction"]
    if len(data) > 1:
        allowed = chdtri(4 * len(data) - 4, _P_VALUE) + _CALIBRATION_LOSS * joint
        failed += ["detectors disagree in the coherent fit"] * bool(sum(each) - joint > allowed)
    return replace(
        estimated(row, atoms, settings.second_spindown > 0).judged(*failed),
        two_f=joint,
        dataset_two_f={baseband.name: two_f for baseband, two_f in zip(data, each, strict=True)},
    )


def _rounded(rung: Rung) -> Rung:
    return Rung.from_cells({name: round(value, 2) for name, value in asdict(rung).items()})


def follow_band(
    band: Sequence[Result],
    recordings: Callable[[bool], Sequence[Recording]],
    settings: Followup,
    first_templates: float,
    progress: Callable[[float], None] = lambda done: None,
) -> list[Result]:
    """A band's rows, with the best `per_band` of those that passed verification followed up.

    `recordings(second_search)` gives the data, with the vetoes that a row was found under.
    """
    result = list(band)
    waiting = [k for k, row in enumerate(band) if row.waiting]
    waiting.sort(key=lambda k: (band[k].rank or 0, -band[k].cr))
    waiting, done = waiting[: settings.per_band], 0
    for second in (False, True):
        chosen = [k for k in waiting if band[k].second_search == second]
        data = recordings(second) if chosen else ()
        for k in chosen:
            result[k] = follow_up(band[k], data, settings, first_templates)
            done += 1
            progress(done / len(waiting))
    return result
