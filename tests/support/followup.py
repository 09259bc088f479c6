"""Following up a track that no search found."""

from dataclasses import replace

from fhough.candidates import rows
from fhough.config.schema import Followup
from fhough.followup.baseband import Recording
from fhough.followup.follow import follow_up
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate


def recordings(ffts):
    return [Recording(name, sfdb, calibrate(make_peakmap(sfdb))) for name, sfdb in ffts.items()]


def row_for(source, grid):
    waiting = {"status": rows.VETOED, "veto": rows.NOT_FOLLOWED_UP, "injection": "", "history": ""}
    return rows.source_columns(source) | waiting | {"cr": 7.0, "t_fft": grid.t_fft, "n_folded": 0}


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
