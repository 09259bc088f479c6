"""The coherent statistic as a plain slow sum, and the fast code beside it."""

from dataclasses import replace

import numpy as np

from fhough.config.schema import Grid
from fhough.hough.fast import FastTransform
from fhough.hough.stack_count import choose_stacks
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vote_rules import POWER_CLIP
from fhough.physics import signal
from fhough.physics.antenna import antenna_pattern
from fhough.physics.coordinates import to_equatorial
from fhough.physics.motion import detector_state
from fhough.statistics.network_power import NetworkPower
from fhough.templates.candidate import as_candidates

from support.simulation import Band, grid_for, random_source, simulated, with_baseline
from support.transforms import scanned


def in_phase(ffts, grid):
    """The band of a coherent search of FFTs without vetoes, ready to run."""
    peakmaps = [make_peakmap(sfdb, "power") for sfdb in ffts.values()]
    return Band.of("coherent", ffts, peakmaps, with_baseline(grid, ffts))


def at_ratio(sources, ratio, noise):
    """The sources at an expected coherent critical ratio, in the noise of a band."""
    own = noise.statistic.strengths(sources, [each.votes() for each in noise.datasets], noise.grid)
    h0 = np.sqrt(ratio / own)
    return [replace(source, h0=float(each)) for source, each in zip(sources, h0, strict=True)]


def plain_ratios(ffts, band, sources):
    """The critical ratio of I along each track.

    Each FFT is equalised, clipped, interpolated to the exact frequency, and turned by the phase.
    """
    times = band.statistic.times
    sums = np.zeros((len(sources), len(times), 2), complex)
    noise = np.zeros((len(sources), len(times), 2, 2))
    for sfdb, data in zip(ffts.values(), band.datasets, strict=True):
        peakmap = data.peakmap
        sfdb = sfdb.rows(np.isin(sfdb.start, peakmap.start))
        level = peakmap.noise_at(np.broadcast_to(sfdb.frequencies, sfdb.data.shape))
        x = sfdb.data / np.sqrt(level * sfdb.t_fft * sfdb.live[:, None] / 2)
        x *= np.minimum(np.sqrt(POWER_CLIP) / np.abs(x), 1)
        x /= np.sqrt(np.mean(np.abs(x[:, : peakmap.n_bins]) ** 2, axis=1, keepdims=True))
        state, rows = detector_state(sfdb.detector, sfdb.times), np.searchsorted(times, sfdb.times)
        for k, source in enumerate(sources):
            place = signal.track(source, state) * sfdb.t_fft
            bins = np.rint(place).astype(int)[:, None] + np.arange(-16, 17)
            near = replace(sfdb, data=x).strip(bins[:, 0], bins.shape[1])
            value = np.sum(near * (-1.0) ** bins * np.sinc(bins - place[:, None]), axis=1)
            value *= np.exp(-2j * np.pi * (signal.cycles(source, state) % 1))
            patterns = np.column_stack(antenna_pattern(state.arms, signal.direction_of(source)))
            patterns *= np.sqrt(sfdb.live / peakmap.noise_at(place / sfdb.t_fft))[:, None]
            sums[k, rows] += patterns * value[:, None]
            noise[k, rows] += patterns[:, :, None] * patterns[:, None]
    excess = np.sum(np.abs(sums) ** 2, axis=(1, 2)) - np.einsum("ktii->k", noise)
    return excess / np.sqrt(np.sum(noise**2, axis=(1, 2, 3)) * band.statistic.inflation)


def kept_coherent_ratios(frequency, t_fft, days, segments, count, seed, folded=None):
    """For random signals, the best critical ratio of the stack maps and of the plain sum.

    Stacks and tiles are those of a search of the whole sky from -1e-8 to 2e-9 Hz/s. Each signal
    is on a template, so the plain sum along its own track is the best that the maps could give.
    """
    random = np.random.default_rng(seed)
    wide = grid_for((frequency, frequency + 60 * count / t_fft), t_fft, days, (-1e-8, 2e-9))
    grid = replace(
        wide, settings=Grid(spindown=(-20 * wide.spindown_step, 20 * wide.spindown_step))
    )
    noise = in_phase(simulated(grid, (), segments, seed, segments), grid)
    grid, sky, sources = noise.grid, noise.grid.sky, []
    points = random.integers(len(sky), size=count)
    for k, point in enumerate(points):
        ra, dec = map(float, to_equatorial(sky.directions[point]))
        fine = round((frequency + (60 * k + random.uniform(25, 35)) / t_fft) * grid.fine_per_hertz)
        spindown = random.integers(-5, 6) * grid.spindown_step
        sources.append(
            random_source(
                random, grid, fine / grid.fine_per_hertz, spindown=spindown, ra=ra, dec=dec
            )
        )
    sources = at_ratio(sources, min(np.sqrt(2 * grid.t_obs / t_fft) / 2, 25), noise)
    ffts = simulated(grid, sources, segments, seed, segments)
    band = in_phase(ffts, grid)
    whole = NetworkPower(band.statistic.network, replace(wide, baseline=grid.baseline))
    chosen = choose_stacks(whole, sky.directions)
    assert folded in (None, chosen.folded)
    transform = FastTransform(band.statistic, chosen)
    ratios = []
    for source, point in zip(sources, points, strict=True):
        edges = round(source.frequency * grid.fine_per_hertz) + np.array([-160, 160])
        ratios.append(scanned(transform, sky, point, edges))
    return np.column_stack([ratios, plain_ratios(ffts, band, sources)])


def noise_tracks(grid, count, seed):
    random = np.random.default_rng(seed)
    return as_candidates([random_source(random, grid) for _ in range(count)])
