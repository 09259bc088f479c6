"""Following up a track that no search found."""

from dataclasses import replace

from fhough.config.schema import Followup
from fhough.followup.baseband import Recording
from fhough.followup.follow import follow_up
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.records.results import Result


def recordings(ffts):
    return [Recording(name, sfdb, calibrate(make_peakmap(sfdb))) for name, sfdb in ffts.items()]


def row_for(source, grid, **values):
    return replace(Result.of(source, grid.t_fft), **{"cr": 7.0} | values)


def followed(ffts, source, grid, random=None, settings=None):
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
    return follow_up(
        row_for(source, grid), recordings(ffts), settings or Followup(), grid.templates
    )
