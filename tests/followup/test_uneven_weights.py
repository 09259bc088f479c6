"""The climb in a run whose weight lies mostly in a small part of it."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.followup.baseband import Recording, basebands
from fhough.followup.follow import final_atoms
from fhough.followup.ladder import climb, rough
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.physics.source import Source
from fhough.sfdb.simulation import simulate
from fhough.sfdb.waveform import inject

from support.followup import scope
from support.simulation import DAY, START, span

pytestmark = pytest.mark.system
STAR = Source(100.05, -3e-10, 1.25, 0.4, START + 5 * DAY, h0=5e-25, cos_iota=0.5)


# In the last four, the noise leads the first rungs far from the track in the noisy days.
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 14, 22, 51, 54])
def test_the_climb_reaches_the_true_tracks_2f(seed):
    sfdb = simulate("H1", span(10), (99.95, 100.15), 1800, 2e-23, seed=seed)
    sfdb.data[sfdb.start > START + 8 * DAY] /= 4.4
    inject(sfdb, [STAR])
    recording = Recording("H1", sfdb, calibrate(make_peakmap(sfdb, "power")))
    # Right in the quiet days, as a search finds it, and half a bin off in the others.
    tilt = np.random.default_rng(seed).choice([-5e-10, 5e-10])
    tilted = replace(STAR, frequency=STAR.frequency - 4 * DAY * tilt, spindown=STAR.spindown + tilt)
    data = basebands([recording], tilted)
    reached = climb(data, tilted, scope(), rough(data, ratio=14, templates=1e6)).sources[-1]
    ours, true = (final_atoms(data, each).amplitudes()[0] for each in (reached, STAR))
    assert ours > 0.97 * true > 150
