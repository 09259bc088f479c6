import numpy as np
import pytest
from scipy.spatial import KDTree

from fhough.config.schema import SkyRegion
from fhough.physics.coordinates import from_equatorial, normalised, to_ecliptic
from fhough.templates.sky import doppler_bins, patch, rings, sky_count, sky_grid

from support.simulation import grid_for

N_D = [0.3, 1.0, 2.7, *np.random.default_rng(0).uniform(3, 120, 6)]


def test_the_number_of_sky_points():
    assert sky_count(doppler_bins(200, 1024)) == 2950
    assert sky_count(doppler_bins(100, 8192)) == 43158


@pytest.mark.parametrize("n_d", N_D)
def test_every_direction_is_within_one_cell_of_a_point(n_d):
    sky, random = sky_grid(n_d), np.random.default_rng(1)
    longitude, latitude = to_ecliptic(normalised(random.standard_normal((20_000, 3))))
    latitude[:4] = np.pi / 2, -np.pi / 2, 0, 1e-9
    latitudes, counts = rings(n_d)
    ring = np.argmin(
        np.abs(np.cos(latitude)[:, None] - np.cos(latitudes))
        + 9 * (latitude[:, None] * latitudes < 0),
        axis=1,
    )
    step = 2 * np.pi / counts[ring]
    point = (
        np.cumsum(counts)[ring]
        - counts[ring]
        + np.rint(longitude / step).astype(int) % counts[ring]
    )
    turn = np.abs((sky.longitude[point] - longitude + np.pi) % (2 * np.pi) - np.pi)
    k_longitude = n_d * np.cos(sky.latitude[point]) * turn
    k_latitude = n_d * np.abs(np.cos(sky.latitude[point]) - np.cos(latitude))
    assert np.hypot(k_longitude, k_latitude).max() < 1


@pytest.mark.parametrize("n_d", N_D)
def test_patches_cover_the_grid_once_and_are_compact(n_d):
    sky, count = sky_grid(n_d), int(np.random.default_rng(int(n_d)).integers(2, 24))
    patches = [patch(sky, k, count) for k in range(count)]
    found = np.concatenate([np.column_stack([p.longitude, p.latitude]) for p in patches])
    assert sorted(map(tuple, found)) == sorted(zip(sky.longitude, sky.latitude, strict=True))
    assert np.ptp([len(p) for p in patches]) <= 2
    if n_d > 10:
        assert np.mean([p.directions.var(axis=0).sum() for p in patches]) < 4 / count


@pytest.mark.parametrize("seed", range(8))
def test_a_region_keeps_the_nearest_point_of_each_direction_in_it(seed):
    random = np.random.default_rng(seed)
    region = SkyRegion(
        ra=random.uniform(0, 6), dec=random.uniform(-1.5, 1.5), radius=0.3 * (seed % 3) + 1e-9
    )
    middle, whole, part = (
        from_equatorial(region.ra, region.dec),
        sky_grid(30.0),
        sky_grid(30.0, region),
    )
    directions = np.vstack([middle, normalised(random.standard_normal((20_000, 3)))])
    inside = directions[directions @ middle >= np.cos(region.radius) - 1e-12]
    assert KDTree(part.directions).query(inside)[0] == pytest.approx(
        KDTree(whole.directions).query(inside)[0]
    )
    assert len(part) < len(whole) / 3


def test_the_refined_grid_divides_a_cell_by_five():
    sky = sky_grid(50.0)[np.array([3000])]
    longitude, latitude = to_ecliptic(sky.refined()[0])
    assert (longitude[0], latitude[0]) == pytest.approx((sky.longitude[0], sky.latitude[0]))
    assert np.ptp(longitude) * 50 * np.cos(latitude[0]) == pytest.approx(0.8, rel=0.05)
    assert np.ptp(latitude) * 50 * np.sin(latitude[0]) == pytest.approx(0.8, rel=0.05)


@pytest.mark.parametrize("budget", [0.25, 1, 4])
def test_the_candidate_budget_gives_that_many_coincidences(budget):
    grid = grid_for((100, 101), 8192, 365.25, (-1e-8, 2e-9), budget=budget)
    assert len(grid.spindowns) == pytest.approx(1.2e-8 * 8192 * 365.25 * 86400, abs=2)
    candidates = (len(grid.sub_band_edges) - 1) * len(grid.sky)
    assert candidates**2 / grid.templates == pytest.approx(budget, rel=0.03)


def test_a_radius_of_0_is_exactly_that_position():
    sky = sky_grid(3e4, SkyRegion(ra=6.1238, dec=1.0265, radius=0))
    assert sky.refined() == pytest.approx(from_equatorial(6.1238, 1.0265)[None, None], abs=1e-15)


@pytest.mark.parametrize("seed", range(5))
def test_rings_are_no_wider_than_asked_nor_than_without_a_limit(seed):
    random = np.random.default_rng(seed)
    n_d = random.uniform(3, 200)
    widest = random.uniform(1.5, 12) / n_d
    steps, free = (-np.diff(rings(n_d, each)[0]) for each in (widest, np.inf))
    assert 0 < steps.min() <= steps.max() <= widest
    assert len(steps) >= len(free)
    assert steps.sum() == pytest.approx(np.pi)


@pytest.mark.parametrize("seed", range(10))
def test_patches_hold_every_spindown_once_and_no_slice_is_too_steep(seed):
    random = np.random.default_rng(seed)
    curved = {"sky": {"ra": 6.1238, "dec": 1.0265, "radius": 0}, "second_spindown": (0, 6e-16)}
    length, low = int(random.integers(1, 20)), -(10 ** random.uniform(-11, -7))
    grid = grid_for((50, 51), 8192 * length, random.uniform(20, 400), (low, 0), length, **curved)
    count = int(random.integers(1, 9))
    slices = [grid.slice(k) for job in range(count) for k in grid.patch(job, count)[1].first]
    assert np.array_equal(np.concatenate(slices), grid.spindowns)
    assert length == 1 or max(map(np.ptp, slices)) * grid.t_fft**2 <= 2
