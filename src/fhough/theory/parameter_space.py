"""The size of the parameter space (Secs. VII and VIII), and chance coincidences (Appendix A).

Times are in seconds. `dt` is the sampling time, 1 / (2 f_max), and `age` the least f / |fdot|.
"""

import math


def spindown_values(order: int, t_fft: float, dt: float, t_obs: float, age: float) -> float:
    """N_sd of one order."""
    return t_fft / dt * (t_obs / age) ** order


def spindown_order(t_fft: float, dt: float, t_obs: float, age: float) -> int:
    """j_max: the last order of spin-down that has a value to search."""
    return math.floor(math.log(t_fft / dt) / math.log(age / t_obs))


def minimum_age(order: int, t_fft: float, dt: float, t_obs: float) -> float:
    """The least age at which spin-downs up to `order` suffice."""
    return float(t_obs * (t_fft / dt) ** (1 / (order + 1)))


def total_points(
    t_fft: float, dt: float, t_obs: float, age: float, k_f: int = 10, k_sky: float = 1
) -> float:
    """N_tot as the paper counts it, with 4 pi N_D^2 sky points at every frequency."""
    orders = range(1, spindown_order(t_fft, dt, t_obs, age) + 1)
    spindowns = math.prod(spindown_values(j, t_fft, dt, t_obs, age) for j in orders)
    return 5.6e-9 * math.pi * k_f * k_sky * (t_fft / dt) ** 3 * spindowns


def second_spindown_drift(frequency: float, spindown: float, t_obs: float) -> float:
    """How far (Hz) a star with braking index 5 strays from the best straight line over a run."""
    return 5 * spindown**2 / frequency * t_obs**2 / 12


def expected_coincidences(first: float, second: float, cells: float, window: float = 1) -> float:
    """How many of `first` candidates have one of `second` within a `window` of so many `cells`."""
    return -first * math.expm1(-second * window / cells)
