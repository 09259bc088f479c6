"""A noise-free signal from LALSuite in demodulated segments, beside LAL's own F-statistic."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from fhough.config.schema import Grid
from fhough.hough.stacks import make_stacks
from fhough.hough.tiles import Tiler
from fhough.inputs.ffts.dataset import read_ffts
from fhough.physics import signal
from fhough.physics.coordinates import east_and_north, normalised, to_equatorial
from fhough.plan.blocks import demodulated, frequency_blocks
from fhough.sfdb.database import concatenate
from fhough.sfdb.timeseries import interlace
from fhough.statistics.demodulation import DemodulatedPower
from fhough.statistics.kernels.cells import VOTE_UNIT
from fhough.templates.grid import SearchGrid

from support.coherent import as_candidates, in_phase
from support.lal import make_sfts, segment_powers
from support.simulation import ASD, START, random_source, simulated, with_strength


class LalSignal:
    """`count` coherence times of H1 and L1, with a signal of a few times a segment's noise."""

    def __init__(self, folder, frequency, coherence, count, seed):
        block = next(b for b in frequency_blocks(coherence) if frequency < b.high)
        block, self.random = demodulated(block, 0), np.random.default_rng(seed)
        t_fft = block.coherence
        start = START // t_fft * t_fft + block.t_fft / 4  # where a segment begins
        interval, ranges = (start, start + count * t_fft), Grid(spindown=(-1e-8, 0))
        band = (frequency - 200 / block.t_fft, frequency + 200 / block.t_fft)
        grid = SearchGrid(ranges, band, t_fft, interval, sum(interval) // 2, length=block.length)
        source = random_source(self.random, grid, frequency, spindown2=1e-16)
        self.source = source = with_strength(source, 2.5, t_fft)

        wide = np.add(grid.data_band, [-0.2, 0.2])
        files = make_sfts(folder, [source], ("H1", "L1"), start, count * t_fft, wide, 0.0, 512)
        waves = {
            name: concatenate(
                interlace(
                    [read_ffts(str(path), wide[0] + 0.01, wide[1] - 0.01)], round(block.t_fft)
                )
            )
            for name, path in files.items()
        }
        self.grid, self.segments = self._without_noise(grid, waves, seed)
        starts = start + np.arange(2 * count - 1) * t_fft / 2
        self.whole = np.abs(self.segments.times - t_fft / 2 - starts[:, None]).argmin(axis=1)[1:-1]
        self.theirs = np.array(
            [segment_powers(folder, source, ASD, (t, t + t_fft)) for t in starts[1:-1]]
        )

    @staticmethod
    def _without_noise(grid, waves, seed):
        """Noise equalises a network, so this is half of (noise + wave) - (noise - wave)."""
        noise, bands = simulated(grid, seed=seed), []
        for sign in (1, -1):
            ffts = {}
            for name, sfdb in noise.items():
                assert np.array_equal(sfdb.start, waves[name].start)
                wave = waves[name].strip(
                    np.full(len(sfdb.start), sfdb.first_bin), sfdb.data.shape[1]
                )
                ffts[name] = replace(sfdb, data=sfdb.data + sign * wave)
            bands.append(in_phase(ffts, grid))
        more, less = (each.statistic for each in bands)
        parts = more.network.cells.view(np.int8) / 2 - less.network.cells.view(np.int8) / 2
        gain = min(120 / np.quantile(np.abs(parts).max(axis=2), 0.99), 8)
        step = np.resize([2, 1], parts.shape[2])  # the lowest bit of the real part marks a veto
        cells = (step * np.rint(parts * gain / step)).clip(-126, 126).astype(np.int8).view(np.int16)
        cells[(cells == 0) & (more.network.cells != 0)] = 256
        segments = DemodulatedPower(replace(more.network, cells=cells), more.grid)
        vars(segments)["noise"] = more.noise * gain**2
        return more.grid, segments

    def kept_two_f(self):
        """The share of LAL's 2F in the exact sum along the signal's track."""
        series = self.segments.series(as_candidates([self.source]))
        ar, ai, br, bi, i, q, u = series[self.whole, :, 0].T.astype(float)
        aa, bb, ab = (i + q) / 2, (i - q) / 2, u / 2
        power = bb * (ar**2 + ai**2) + aa * (br**2 + bi**2) - 2 * ab * (ar * br + ai * bi)
        return np.sum(2 * power / (aa * bb - ab**2)) / self.theirs[:, 0].sum()

    def kept_votes(self, centre):
        """The share of LAL's |Fa|^2 + |Fb|^2 in the votes about `centre`, on its own track."""
        tile, grid = self.segments.votes_towards(centre), self.grid
        t = self.segments.times - grid.ref_time
        source, direction = self.source, signal.direction_of(self.source)
        track = source.frequency + t * (source.spindown + t * source.spindown2 / 2)
        track *= (1 + self.segments.velocity @ direction) * grid.fine_per_hertz
        votes, origin = tile.cells(slice(0, len(t)), track - 30, track + 30)
        place, cells = (track - origin) / tile.pitch - 0.5, np.arange(votes.shape[1])
        ours = [CubicSpline(cells, votes[k])(place[k]) for k in self.whole]
        weights = tile.weights[self.whole]
        return weights @ ours / VOTE_UNIT / (weights @ self.theirs[:, 1])

    def edge_losses(self):
        """Rows of measured and computed loss: at a slice's edge, and at a tile's on each axis.

        A round tile's edge loses twice its mean. Opposite edges are averaged, as a tile does.
        """
        source, grid, segments = self.source, self.grid, self.segments
        steepest, whole = 1 / grid.t_fft**2, self.kept_votes(source)

        def lost(centres):
            return 1 - np.mean([self.kept_votes(each) for each in centres]) / whole

        ends = [replace(source, spindown=source.spindown + sign * steepest) for sign in (-1, 1)]
        rows = [(lost(ends), (np.pi * steepest * grid.t_fft**2) ** 2 / 180)]
        tiler = Tiler(segments, make_stacks(segments, len(segments.times)))
        for axis in east_and_north(source.ra, source.dec):
            for angle in np.geomspace(0.1, 1e-4, 100):
                ends = normalised(signal.direction_of(source) + np.outer([-1, 1], angle * axis))
                if (loss := tiler.loss(ends)) < 2 * segments.tile_loss:
                    break
            places = zip(*to_equatorial(ends), strict=True)
            rows.append((lost(replace(source, ra=ra, dec=dec) for ra, dec in places), loss))
        return np.array(rows)
