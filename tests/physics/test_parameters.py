"""The spin's axes against numpy's polynomials and plain sums, however many axes there are."""

import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from fhough.physics.parameters import (
    N_SPINS,
    cycle_terms,
    cycles_at,
    frequency_at,
    frequency_terms,
    higher_drift,
    independent_spins,
    spin_steps,
    spins_at,
)

pytestmark = pytest.mark.parametrize("seed", range(4))


def drawn(seed):
    """Spins that all matter alike over a span (s), that span, and times within it."""
    random = np.random.default_rng(seed)
    span = 10 ** random.uniform(5, 8)
    spins = random.normal(size=N_SPINS) / span ** np.arange(N_SPINS)
    return spins, span, span * random.uniform(-1, 1, 20)


def taylor(spins):
    return Polynomial([spin / math.factorial(k) for k, spin in enumerate(spins)])


def evenly(span, count=20_000):
    """The middles of equal parts of a span about 0."""
    return ((np.arange(count) + 0.5) / count - 0.5) * span


def test_frequency_is_the_taylor_series_and_cycles_are_its_integral(seed):
    spins, span, times = drawn(seed)
    series = taylor(spins)
    for frequency in (frequency_at(spins, times), frequency_terms(times) @ spins):
        assert frequency == pytest.approx(series(times), abs=1e-12)
    for cycles in (cycles_at(spins, times), cycle_terms(times) @ spins):
        assert cycles == pytest.approx(series.integ()(times), abs=1e-12 * span)
    curve = series - series.cutdeg(1)
    assert higher_drift(spins, times) == pytest.approx(curve(times), abs=1e-12)


def test_many_stars_at_once_each_have_their_own_track(seed):
    spins, span, times = drawn(seed)
    stars = spins * np.random.default_rng(seed).normal(size=(5, 1, N_SPINS))
    series = [taylor(each) for (each,) in stars]
    frequencies = np.array([each(times) for each in series])
    assert frequency_at(stars, times) == pytest.approx(frequencies, abs=1e-12)
    cycles = np.array([each.integ()(times) for each in series])
    assert cycles_at(stars, times) == pytest.approx(cycles, abs=1e-12 * span)


def test_spins_at_another_time_are_the_derivatives_there_and_lead_back(seed):
    spins, _, (later, *_) = drawn(seed)
    moved = spins_at(spins, later)
    derivatives = [taylor(spins).deriv(k)(later) for k in range(N_SPINS)]
    assert moved == pytest.approx(derivatives, rel=1e-9, abs=0)
    assert spins_at(moved, -later) == pytest.approx(spins, rel=1e-9, abs=0)


def test_independent_spins_have_orthogonal_tracks_named_by_their_highest_term(seed):
    spins, span, (lever, *_) = drawn(seed)
    matrix, times = independent_spins(lever, span), lever + evenly(span)
    tracks = np.array([taylor(unit)(times) for unit in np.linalg.inv(matrix).T])
    tracks /= np.linalg.norm(tracks, axis=1, keepdims=True)
    assert tracks @ tracks.T == pytest.approx(np.eye(N_SPINS), abs=1e-6)
    assert np.tril(matrix) == pytest.approx(np.eye(N_SPINS))
    assert (matrix @ spins)[0] == pytest.approx(taylor(spins)(times).mean(), abs=1e-6)


def test_each_step_moves_a_track_as_far_as_one_bin_over_the_span_does(seed):
    span, t_fft = drawn(seed)[1], 1024 * (seed + 1)
    steps, times = spin_steps(t_fft, span), evenly(span)
    assert steps[0] == 1 / t_fft
    for k in range(1, N_SPINS):
        track = taylor(steps * np.eye(N_SPINS)[k])(times)
        left = track - Polynomial.fit(times, track, k - 1)(times)  # by the lower spins
        assert np.std(left) * t_fft == pytest.approx(np.std(times / span), rel=1e-6)
