"""The follow-up of runs that lie far apart."""

import pytest

from support.coverage import covered, pulls

pytestmark = pytest.mark.system


def test_errors_cover_the_fringes_of_two_runs_a_year_apart():
    covered([(0, 5), (366, 371)], ["H1"], range(12))


@pytest.mark.parametrize(
    ("runs", "seed"),
    [
        ([(0, 20), (385, 405)], 2),
        ([(0, 4), (100, 104), (500, 503)], 11),
        ([(0, 5), (366, 371)], 3022),  # only full coherence tells which is right
    ],
)
def test_the_runs_do_not_stay_on_different_sidereal_sidebands(runs, seed):
    """These stars lead the short rungs to a sideband in one of the runs."""
    assert max(pulls(runs, ["H1"], seed).values()) < 4
