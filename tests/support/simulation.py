"""Simulated data and searches, run through the library without the workflow."""

from dataclasses import dataclass, field, replace

import numpy as np

from fhough.config.schema import Followup, Grid, Vetoes
from fhough.config.validation import validate
from fhough.followup.band import follow_band
from fhough.followup.side_lobes import one_row_each
from fhough.hough.search import BandSearch, searches_of
from fhough.inputs.lists.segments import read_segments
from fhough.limits.trial import Injectable
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.unshared import without_unshared_lines
from fhough.peakmap.vetoes import apply_vetoes
from fhough.physics import signal
from fhough.physics.detectors import longest_baseline
from fhough.physics.motion import detector_state
from fhough.physics.source import Source
from fhough.ranking.rivals import Rivals
from fhough.ranking.select import select
from fhough.records.results import Result
from fhough.sfdb.database import window, window_rms
from fhough.sfdb.segments import coverage, intersection
from fhough.sfdb.simulation import simulate
from fhough.sfdb.weighting import weigh, with_margins
from fhough.statistics.interface import BandData
from fhough.templates.grid import SearchGrid

from support import data

START = 1238166018.0  # of O3
DAY = 86400.0
ASD = 1e-23


def span(days, start=START):
    return np.array([[start, start + days * DAY]])


def o3_segments(detector, days):
    """The real live time of O3's first days."""
    both = [read_segments(data(f"segments/o3{half}_{detector}_times.dat")) for half in "ab"]
    return intersection(np.concatenate(both), span(days))


def gappy(days, seed):
    """Made-up live time, with locks of about half a day and a duty cycle near 75%."""
    lengths = np.random.default_rng(seed).exponential([12_000, 36_000], (int(4 * days) + 8, 2))
    return intersection(np.rint(START + np.cumsum(lengths)).reshape(-1, 2), span(days))


def grid_for(band, t_fft, days, spindown=(-1e-9, 1e-10), length=1, **settings):
    """With a `length`, segments of `t_fft` s are demodulated from that many shorter FFTs."""
    interval, ranges = tuple(span(days)[0]), Grid(spindown=spindown, **settings)
    return SearchGrid(ranges, band, t_fft, interval, np.mean(interval), length=length)


def random_source(random, grid, frequency=None, **values):
    drawn = {
        "frequency": random.uniform(*grid.band) if frequency is None else frequency,
        "spindown": random.uniform(*grid.settings.spindown),
        "ra": random.uniform(0, 2 * np.pi),
        "dec": np.arcsin(random.uniform(-1, 1)),
        "ref_time": grid.ref_time,
        "cos_iota": random.uniform(-1, 1),
        "psi": random.uniform(-np.pi / 4, np.pi / 4),
        "phase": random.uniform(0, 2 * np.pi),
    }
    return Source(**drawn | values)


def with_strength(source, strength, t_fft, detector="H1", asd=ASD):
    """The source with the h0 that gives it a mean lambda of `strength`."""
    state = detector_state(detector, START + np.arange(24) * 3590.0)
    power = np.mean(np.abs(signal.amplitude(replace(source, h0=1.0), state)) ** 2)
    return replace(source, h0=float(asd * np.sqrt(strength / (power * t_fft))))


def with_ratio(source, ratio, grid, **options):
    """The source at about this critical ratio in one gapless detector, while it is weak."""
    return with_strength(
        source, ratio / (0.26 * np.sqrt(2 * grid.t_obs / grid.t_fft)), grid.t_fft, **options
    )


def add_line(sfdb, frequency, strength, asd=ASD, seed=0):
    """Add an instrumental line of lambda = `strength`; `frequency` may be a function of time."""
    n = 64
    share = (np.arange(n) + 0.5) / n
    steady = not callable(frequency)
    at = np.full(len(sfdb.start), frequency) if steady else frequency(sfdb.times)
    since = sfdb.start - START
    start_cycles = at * since if steady else np.cumsum(at * np.diff(since, prepend=0))
    first = np.rint(at * sfdb.t_fft).astype(int) - n // 2
    cycles = (start_cycles % 1 + seed / 7)[:, None] + np.outer(at * sfdb.t_fft - first, share)
    gate = coverage(sfdb.segments, sfdb.start[:, None] + share * sfdb.t_fft, sfdb.t_fft / n)
    taper = window(share, sfdb.tukey) / window_rms(sfdb.tukey)
    size = asd * np.sqrt(strength / sfdb.t_fft) / 2 * sfdb.t_fft / n
    spectrum = np.fft.fft(size * gate * taper * np.exp(2j * np.pi * cycles))
    spectrum *= np.exp(-1j * np.pi * np.arange(n) / n)
    columns = (first - sfdb.first_bin)[:, None] + np.arange(n)
    inside = (columns >= 0) & (columns < sfdb.data.shape[1])
    sfdb.data[np.nonzero(inside)[0], columns[inside]] += spectrum[inside]


def simulated(grid, sources=(), detectors=("H1", "L1"), seed=0, segments=None, **options):
    """Each detector's weighted SFDB for a grid's band."""
    low, high = grid.data_band
    band = (low, high + 0.04)
    live = segments or {}
    return {
        name: weigh(
            simulate(
                name,
                live.get(name, np.array([grid.interval])),
                with_margins(band) if options.get("disturbed") else band,
                int(grid.t_stored),
                ASD,
                sources,
                seed=seed,
                **options,
            ),
            band,
        )
        for name in detectors
    }


def bins_apart(row, source, grid):
    """The rms distance of a row's track from a source's. The row may be a dict from a file."""
    row = row if isinstance(row, Result) else Result.from_cells(row)
    state = detector_state("H1", np.linspace(*grid.interval, 211))
    return signal.track_distance(row.source, source, state) * grid.t_fft


def config_for(statistic, **sections):
    """The stages' settings. They take their data and ranges from elsewhere."""
    dataset = {"format": "simulated", "noise": ASD, "start": START, "end": START + DAY}
    ranges = {"frequency": [100, 101], "spindown": [0, 0], "statistic": statistic}
    return validate({"output": "out", "datasets": {"H1": dataset}, "search": ranges} | sections)


@dataclass
class Band:
    """A band's data, its searches, and the candidates of each once they have run."""

    name: str  # of the statistic
    datasets: list[BandData]
    searches: list[BandSearch]
    candidates: list = field(default_factory=list)

    @classmethod
    def of(cls, name, ffts, peakmaps, grid, lines=(), second_search=True):
        """`grid` may be one for each dataset."""
        grids = grid if isinstance(grid, dict) else dict.fromkeys(ffts, grid)
        datasets = [
            BandData(key, grids[key], peakmap, np.reshape(lines, (-1, 2)), [sfdb])
            for (key, sfdb), peakmap in zip(
                ffts.items(), without_unshared_lines(peakmaps), strict=True
            )
        ]
        return cls(name, datasets, searches_of(datasets, name, second_search))

    @property
    def grid(self):
        return self.datasets[0].grid

    @property
    def statistic(self):
        """That of a band with one search."""
        (search,) = self.searches
        return search.statistic


@dataclass
class Outcome:
    band: Band
    table: list

    @property
    def survivors(self):
        return [row for row in self.table if row.survived]

    def survivors_at(self, source):
        return [row for row in self.survivors if bins_apart(row, source, self.band.grid) < 1]


def with_baseline(grid, ffts):
    """The grid for a search of these FFTs in phase."""
    return replace(grid, baseline=longest_baseline(frozenset(f.detector for f in ffts.values())))


def searched(ffts, grid, statistic="peaks", vetoes=None, lines=(), part=(0, 1)):
    """The band with its first-level candidates. Unless `coherent`, `grid` may be one for each name.

    If it is, one `part` of so many may be searched alone. That keeps its share of the candidates.
    """
    vetoes, lines = vetoes or Vetoes(), np.reshape(lines, (-1, 2))
    votes = config_for(statistic).search.votes
    peakmaps = [apply_vetoes(make_peakmap(each, votes), vetoes, lines) for each in ffts.values()]
    grid = with_baseline(grid, ffts) if statistic == "coherent" else grid
    band = Band.of(statistic, ffts, peakmaps, grid, lines, vetoes.second_search)
    band.candidates = [each.candidates(*each.grid.patch(*part)) for each in band.searches]
    if part[1] > 1:
        fewer = replace(grid, kept=grid.kept_per_hertz * grid.sky_share / part[1])
        band.statistic.grid = band.statistic.unvetoed.grid = fewer
    return band


def ranked(band, keep=2, before=()):
    config = config_for(band.name, coincidence={"keep": keep})
    statistics = [each.statistic for each in band.searches]
    rivals = Rivals(band.candidates, band.grid.band, config)
    return list(select(band.datasets, statistics, band.candidates, config, rivals, before))


def follow(ffts, band, table, per_band=1000):
    """The rows after follow-up and folding."""
    table = follow_band(table, band.datasets, ffts, Followup(per_band=per_band))
    intervals = [each.grid.interval for each in band.datasets]
    return Outcome(band, one_row_each(table, band.datasets[0].peakmap.detector, intervals))


def search(ffts, grid, *options, keep=2, **named):
    """The whole pipeline for one band."""
    band = searched(ffts, grid, *options, **named)
    return follow(ffts, band, ranked(band, keep))


def injectable(datasets, ffts, config):
    """A band's datasets, ready to be searched again with injections."""

    def to_peakmap(parts):
        return apply_vetoes(make_peakmap(parts, config.search.votes), config.vetoes)

    def of(data, sfdb):
        return Injectable(
            data.bare(), lambda _: [replace(sfdb, data=sfdb.data.copy())], to_peakmap, sfdb
        )

    return [of(data, ffts[data.name]) for data in datasets]
