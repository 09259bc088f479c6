import math

import numpy as np
import pytest

from fhough.peakmap.vote_rules import Peaks
from fhough.physics.constants import YEAR
from fhough.theory import detection, parameter_space, peaks, sensitivity, stars

# Table III: dt, T_FFT, age, N_cand, then j_max, N_tot, CR_thr, Lambda_1 and Lambda as printed,
# and N_tot and n_thr as its own equations give them.
TABLE_III = [
    (1 / 4096, 1024, 1000, 1e9, 2, 2.0e17, 5.73, 22.54, 13.49, 2.28e17, 5028),
    (1 / 4096, 1024, 5000, 1e9, 1, 9.7e15, 5.19, 20.89, 12.99, 1.09e16, 4993),
    (1 / 256, 8192, 1000, 1e7, 2, 6.4e15, 5.92, 23.12, 13.67, 7.14e15, 719),
    (1 / 256, 8192, 5000, 1e7, 1, 6.1e14, 5.53, 21.93, 13.31, 6.81e14, 710),
]


@pytest.mark.parametrize("row", TABLE_III)
def test_table_iii(row):
    dt, t_fft, age, n_cand, order, n_tot, cr, lambda_1, big_lambda, counted, n_thr = row
    threshold = detection.cr_threshold(n_cand / n_tot)
    assert threshold == pytest.approx(cr, abs=0.02)
    assert sensitivity.lambda_coefficient(threshold) == pytest.approx(lambda_1, abs=0.02)
    assert sensitivity.h0_coefficient(threshold) == pytest.approx(big_lambda, abs=0.02)
    assert parameter_space.spindown_order(t_fft, dt, YEAR, age * YEAR) == order
    assert parameter_space.total_points(t_fft, dt, YEAR, age * YEAR) == pytest.approx(
        counted, rel=0.01
    )
    n_fft = {1024: 61594, 8192: 7699}[t_fft]
    assert detection.count_threshold(n_fft, n_cand / n_tot) == pytest.approx(n_thr, abs=1)
    h0 = sensitivity.h0_min(3.6e-45, t_fft, n_fft, threshold)
    assert sensitivity.mean_lambda(h0, 3.6e-45, t_fft) == pytest.approx(
        sensitivity.lambda_min(n_fft, threshold)
    )


def test_the_papers_roc_amplitudes():
    printed = {
        1024: [0.0014, 0.0056, 0.0126, 0.0225, 0.0352, 0.0507],
        8192: [0.0113, 0.0451, 0.1014, 0.1803, 0.2817, 0.4057],
    }
    for t_fft, values in printed.items():
        found = [sensitivity.mean_lambda(2e-25 * k, 3.6e-45, t_fft) for k in range(1, 7)]
        assert found == pytest.approx(values, abs=1e-4)
    alarms = np.array([1e-3, 0.1])
    assert detection.roc(alarms, 7699, 0.0) == pytest.approx(alarms)
    assert detection.roc(alarms, 7699, 0.4057).min() > 0.999


def test_the_optimal_search():
    strength = sensitivity.optimal_lambda_min(1e9 / 8.2e40)
    assert strength == pytest.approx(188.4, abs=0.15)
    assert sensitivity.loss_against_optimal(13.67, strength, YEAR, 8192) == pytest.approx(
        2.3, abs=0.05
    )


def test_peak_probabilities():
    assert (peaks.p0(2.5), peaks.p1(2.5)) == pytest.approx((0.075531, 0.069162), abs=1e-6)
    assert (peaks.slope(2.5, "paper"), peaks.slope(2.5)) == pytest.approx(
        (0.0865, 0.0960), abs=1e-4
    )
    assert peaks.p_lambda(2.5, 1e-3) == pytest.approx(
        peaks.p_lambda(2.5, 1e-3, "corrected"), abs=1e-7
    )
    assert peaks.p_lambda(2.5, 1000) == pytest.approx(1)
    best = max(peaks.phi(theta, 0.3) for theta in np.arange(1, 4, 0.1))
    assert 0.95 < peaks.phi(2.5, 0.3) / best < 1


@pytest.mark.parametrize("strength", [0, 0.4, 0.7])
def test_simulated_detection_rates_follow_the_exact_theory(strength):
    trials, n_fft, count = 4000, 300, 33
    bins = np.random.default_rng(0).standard_normal((trials, n_fft, 6)).view(complex) / math.sqrt(2)
    bins[..., 1] += math.sqrt(strength / 2)
    found = np.mean(Peaks().votes(np.abs(bins) ** 2, 2.5)[..., 1].sum(axis=1) >= count)
    expected = (
        1 - detection.false_dismissal(count, n_fft, strength)
        if strength
        else detection.false_alarm(count, n_fft)
    )
    assert 0.01 < expected < 0.999
    assert found == pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / trials))


def test_one_spindown_suffices_for_old_stars():
    ages = [
        parameter_space.minimum_age(1, t, dt, YEAR) / YEAR
        for t, dt in ((1024, 1 / 4096), (8192, 1 / 256))
    ]
    assert ages == pytest.approx([2048, 1448], abs=1)


def test_strain_ellipticity_and_distance():
    h0 = stars.strain(1e-6, 100, 1)
    assert h0 == pytest.approx(1.057e-26, rel=1e-3, abs=0)
    assert (stars.ellipticity(h0, 100, 2), stars.distance(h0, 100, 3e-6)) == pytest.approx(
        (2e-6, 3)
    )
