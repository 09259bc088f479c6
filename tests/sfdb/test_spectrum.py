import numpy as np
import pytest

from fhough.sfdb.spectrum import ar_spectrum, very_short_fft


def noise():
    return np.random.default_rng(0).exponential(size=(400, 1000))


def test_white_noise_gives_its_own_level():
    assert ar_spectrum(noise(), 4096).mean() == pytest.approx(1, abs=0.01)


def test_a_loud_line_does_not_raise_it():
    power = noise()
    power[:, 500:503] = 1e6
    assert ar_spectrum(power, 1024)[:, 480:503].mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("step", [1e3, 1e-1])
def test_it_follows_a_step(step):
    power = noise()
    power[:, :500] *= step
    assert ar_spectrum(power, 1024)[:, 200:350].mean() / step == pytest.approx(1, abs=0.05)


def test_very_short_fft_groups_absolute_bins():
    assert very_short_fft(np.arange(8.0)[None], 3, 4).tolist() == [[0, 2.5, 6]]
