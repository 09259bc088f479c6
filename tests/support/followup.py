"""Following up a track that no search found."""

from dataclasses import replace

import numpy as np

from fhough.config.schema import Followup
from fhough.followup.baseband import Recording
from fhough.followup.follow import follow_up
from fhough.followup.region import Scope
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.records.results import Result
from fhough.sfdb.segments import coverage

from support.simulation import ASD


def scope(directed=False, **settings):
    """That of a config's `followup`, for a search without higher spin-downs."""
    given = Followup(**settings)
    return Scope(given.false_alarm, given.higher, directed)


def recordings(ffts):
    return [Recording(name, sfdb, calibrate(make_peakmap(sfdb))) for name, sfdb in ffts.items()]


def row_for(source, grid, **values):
    return replace(Result.of(source, grid.t_fft), **{"cr": 7.0} | values)


def followed(ffts, source, grid, random=None, **settings):
    """The row of a source; with `random`, from a start about half a bin rms off its track."""
    if random is not None:
        f, spindown, ra, dec = random.uniform(-1, 1, 4) * [
            0.4 / grid.t_fft,
            grid.spindown_step,
            0.3 / grid.n_d,
            0.3 / grid.n_d,
        ]
        source = replace(
            source,
            frequency=source.frequency + f,
            spindown=source.spindown + spindown,
            ra=source.ra + ra,
            dec=source.dec + dec,
        )
    return follow_up(row_for(source, grid), recordings(ffts), scope(**settings), grid.templates)


def with_two_f(source, excess, grid, live=None):
    """The source with the h0 at which 2F exceeds its mean by `excess`, in H1 and L1."""
    times, total = np.linspace(*grid.interval, 4001), 0
    for name in ("H1", "L1"):
        share = coverage(live[name], times, times[1] - times[0]) if live else 1
        wave = signal.amplitude(replace(source, h0=1.0), detector_state(name, times))
        total += np.mean(share * np.abs(wave) ** 2) * grid.t_obs / ASD**2
    return replace(source, h0=float(np.sqrt(excess / total)))
