from dataclasses import replace

import numpy as np
import pytest
import scipy.stats

from fhough.followup.artefacts import coherent_faults
from fhough.followup.baseband import basebands
from fhough.followup.follow import final_atoms
from fhough.followup.fstatistic import SummedTwoF, atoms_of
from fhough.followup.region import moved
from fhough.followup.side_lobes import one_row_each, with_injections_labelled
from fhough.inputs.ffts.dataset import read_ffts
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.coordinates import from_ecliptic, from_equatorial, to_equatorial
from fhough.physics.motion import detector_state
from fhough.physics.signal import track
from fhough.physics.source import Source
from fhough.records.results import SURVIVED, VETOED
from fhough.sfdb.waveform import inject

from support import lal
from support.followup import followed, recordings, row_for
from support.simulation import (
    DAY,
    START,
    add_line,
    gappy,
    grid_for,
    random_source,
    simulated,
    with_ratio,
)

GRID = grid_for((100, 100.05), 2048, 30)
SOURCE = with_ratio(random_source(np.random.default_rng(5), GRID, 100.02), 8, GRID)


def two_f(data, source):
    return atoms_of(basebands(data, source), source, 600).amplitudes()[0]


@pytest.mark.system
@pytest.mark.parametrize("seed", range(3))
def test_two_f_agrees_with_lal_on_loud_signals(tmp_path, seed):
    source = with_ratio(random_source(np.random.default_rng(seed), GRID, 100.02), 25, GRID)
    paths = lal.make_sfts(
        tmp_path, [source], ["H1", "L1"], START, 30 * DAY, (99.85, 100.2), seed=seed + 1
    )
    data = recordings({name: read_ffts([path], 99.85, 100.2) for name, path in paths.items()})
    assert two_f(data, source) == pytest.approx(lal.two_f(tmp_path, source), rel=0.05)


@pytest.mark.parametrize("interlaced", [False, True])
def test_two_f_is_chi_squared_with_4_degrees_in_noise(interlaced):
    ffts = simulated(GRID, segments={"H1": gappy(30, 1), "L1": gappy(30, 2)}, interlaced=interlaced)
    ffts["L1"].data[:] *= (2 + np.sin(ffts["L1"].times / 1e5))[:, None]
    atoms = atoms_of(basebands(recordings(ffts), SOURCE), SOURCE, 128)
    offsets = np.zeros((4000, 6))
    offsets[:, 0] = np.linspace(-1, 1, 4000) / 1024
    values = SummedTwoF(atoms, START, 1e9).excess(offsets) + 4
    assert scipy.stats.kstest(values[::2], scipy.stats.chi2(4).cdf).pvalue > 1e-3
    assert values.mean() == pytest.approx(4, abs=4 * np.sqrt(8 / 2000))


def test_the_kernel_equals_a_new_heterodyne():
    data = recordings(simulated(GRID, [SOURCE]))
    other = replace(
        SOURCE,
        frequency=SOURCE.frequency - 2e-5,
        spindown=0.0,
        ra=SOURCE.ra + 0.02,
        dec=SOURCE.dec - 0.03,
    )
    sky = from_equatorial(SOURCE.ra, SOURCE.dec) - from_equatorial(other.ra, other.dec)
    offset = np.array([2e-5, SOURCE.spindown, 0, *sky])
    assert moved(other, offset).ra == pytest.approx(SOURCE.ra)
    atoms = atoms_of(basebands(data, other), other, 64)
    assert SummedTwoF(atoms, START, 1e9).excess(offset[None])[0] + 4 == pytest.approx(
        two_f(data, SOURCE), rel=0.02
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_rough_candidate_climbs_to_the_source(seed):
    random = np.random.default_rng(seed)
    source = with_ratio(random_source(random, GRID, 100.02), 6, GRID)
    row = followed(simulated(GRID, [source], seed=seed), source, GRID, random)
    assert row.veto == ""
    for name in ("frequency", "spindown", "ra", "dec", "h0", "cos_iota"):
        assert abs(getattr(row, name) - getattr(source, name)) < 4.5 * getattr(
            row, f"{name}_error"
        ), name
    history = row.history
    assert history[-1].segments == 1
    assert np.all(np.diff([rung.significance for rung in history]) > 0)


@pytest.mark.system
@pytest.mark.parametrize(("dec", "cos_iota"), [(1.4, 1.0), (-1.3, 0.9), (0.7, -0.8)])
def test_long_ffts_do_not_lock_on_a_sidereal_sideband(dec, cos_iota):
    grid = grid_for((25, 25.02), 8192, 120)
    source = with_ratio(replace(SOURCE, frequency=25.01, dec=dec, cos_iota=cos_iota), 8, grid)
    row = followed(simulated(grid, [source]), source, grid)
    assert row.veto == ""
    assert row.frequency == pytest.approx(25.01, abs=1e-6)


@pytest.mark.system
def test_a_second_spindown_is_found_only_when_asked_for():
    source = replace(with_ratio(SOURCE, 20, GRID), spindown2=3e-17)
    ffts = simulated(GRID, [source])
    row = followed(ffts, replace(source, spindown2=0.0), GRID, second_spindown=5e-17)
    assert row.veto == ""
    assert row.spindown2 == pytest.approx(3e-17, abs=4 * row.spindown2_error)
    assert row.spindown2_error < 7e-18
    assert followed(ffts, replace(source, spindown2=0.0), GRID).spindown2 == 0


def test_noise_does_not_grow():
    assert followed(simulated(GRID), SOURCE, GRID).veto.startswith("did not grow")


def test_a_signal_in_one_detector_does_not_survive():
    ffts = simulated(GRID)
    inject(ffts["H1"], [with_ratio(SOURCE, 20, GRID)])
    assert followed(ffts, SOURCE, GRID).veto == "detectors disagree in the coherent fit"


def test_a_coherent_line_at_the_pole_does_not_survive():
    grid = grid_for((12, 12.05), 2048, 30)
    ra, dec = to_equatorial(from_ecliptic(0.0, np.pi / 2))
    ffts = simulated(grid, detectors=["H1"])
    add_line(ffts["H1"], 12.02, 3)
    track = replace(SOURCE, frequency=12.02, spindown=0, ra=ra, dec=dec)
    assert followed(ffts, track, grid).veto == "coherent and stronger without Doppler correction"


def test_duplicates_and_side_lobes_fold_but_a_crossing_source_stays():
    def survivor(source, two_f):
        """Each in a band of its own, so that none was subtracted from another's data."""
        return row_for(source, GRID, two_f=two_f, h0=1e-25, band_low=two_f).judged()

    twin = replace(SOURCE, frequency=SOURCE.frequency + 1e-5)
    lobe = replace(SOURCE, spindown=SOURCE.spindown + 5 * GRID.spindown_step)
    crossing = replace(SOURCE, spindown=SOURCE.spindown - 20 * GRID.spindown_step)
    table = [
        survivor(lobe, 200),
        survivor(SOURCE, 1e6),
        survivor(crossing, 3000),
        row_for(twin, GRID),
    ]
    state = detector_state("H1", np.linspace(*GRID.interval, 64))
    plain, fake = one_row_each(table, "H1", [GRID.interval]), replace(crossing, name="fake")
    folded = with_injections_labelled(plain, [fake], state, veto=False)
    assert [(row.two_f, row.status, row.n_folded, row.injection) for row in folded] == [
        (1e6, SURVIVED, 2, ""),
        (3000, SURVIVED, 0, "fake"),
        (200, VETOED, 0, ""),
    ]
    assert folded[2].veto == "side lobe of the source at 100.020000 Hz"
    assert with_injections_labelled(plain, [fake], state, veto=True)[1].status == VETOED


@pytest.mark.parametrize(("two_f", "rows"), [(20_000, 1), (40_000, 2)])
def test_what_outlasts_a_stars_subtraction_is_a_second_star_only_if_it_is_loud(two_f, rows):
    def survivor(source, two_f):
        measured = {"two_f": two_f, "dataset_two_f": {"H1": two_f}, "h0": 1e-25}
        return row_for(source, GRID, band_low=100.0, band_high=101.0, **measured).judged()

    twin = replace(SOURCE, frequency=SOURCE.frequency + 1e-4)
    table = one_row_each([survivor(SOURCE, 1e6), survivor(twin, two_f)], "H1", [GRID.interval])
    assert [row.status for row in table] == [SURVIVED] * rows


@pytest.mark.parametrize("frequency", [25.0, 60.0])
def test_in_a_few_days_a_line_in_both_detectors_is_no_star_at_the_pole(frequency):
    grid = grid_for((frequency - 0.1, frequency + 0.1), 4096, 4)
    ffts = simulated(grid)
    for sfdb in ffts.values():
        add_line(sfdb, frequency, 20)
    # The track of a source there that stays at the line, with its pattern's turning taken off.
    state = detector_state("H1", np.linspace(*grid.interval, 50))
    pole = Source(frequency, 0, 0, np.pi / 2, grid.ref_time)
    slope, mean = np.polyfit(state.times - grid.ref_time, track(pole, state) - frequency, 1)
    pole = replace(pole, frequency=frequency - mean + 2 / SIDEREAL_DAY, spindown=-slope)
    data = basebands(recordings(ffts), pole)
    atoms = final_atoms(data, pole)
    assert min(atoms.dataset_two_f()) > 300
    assert "coherent and stronger without Doppler correction" in coherent_faults(data, atoms)
