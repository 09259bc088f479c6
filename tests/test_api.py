"""The public functions take what users have at hand: one path, and rows as plain dicts."""

import numpy as np

from fhough import api

from support import lal
from support.simulation import span


def test_one_path_reads_as_a_list_of_it(tmp_path):
    sfdb = api.simulate("H1", span(0.2), (100, 100.1), 1800, 1e-23, interlaced=False)
    path = lal.write_sfts(tmp_path / "H1.sft", sfdb)
    for given in (path, tmp_path / "H1.sft", [path], tmp_path.glob("*.sft")):
        assert np.array_equal(api.read_ffts(given, 99, 101).data, sfdb.data)


def test_plots_take_dicts_with_only_the_columns_that_they_show():
    table = [
        {"frequency": 50.1, "cr": 9.0, "ra": 1.0, "dec": 0.5, "status": "survived", "veto": ""},
        {"frequency": 50.2, "cr": 5.0, "ra": 2.0, "dec": 0.1, "status": "vetoed", "veto": "line"},
    ]

    def points(figure):
        return [each.get_offsets().tolist() for each in figure.axes[0].collections]

    assert points(api.plot_candidates(table, (50, 51))) == [[[50.2, 5.0]], [[50.1, 9.0]]]
    assert points(api.plot_sky(table)) == [[[2.0, 0.1]], [[1.0, 0.5]]]
    limit = {"band_low": 50, "band_high": 51, "h0": 2e-25, "h0_error": 1e-26, "status": "limit"}
    assert api.plot_limits([limit]).axes[0].lines[1].get_xydata().tolist() == [[50.5, 2e-25]]
    rung = {"coherence_time": 86400, "significance": 8.0, "needed": 5.0}
    assert api.plot_ladder([rung]).axes[0].lines[0].get_xydata().tolist() == [[1, 8]]
