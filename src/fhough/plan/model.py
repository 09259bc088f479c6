"""The plan: a config together with what its input files were found to hold."""

import functools
import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from fhough.config.schema import Config, Grid, SearchSettings
from fhough.config.targets import Target
from fhough.inputs.ffts.windows import differ
from fhough.inputs.text import Notes
from fhough.physics.detectors import longest_baseline
from fhough.physics.motion import GOLDEN
from fhough.physics.signal import at_ref_time
from fhough.physics.source import Source
from fhough.plan.blocks import Block, demodulated, frequency_blocks
from fhough.plan.data import Data
from fhough.templates.grid import SearchGrid

Interval = tuple[float, float]

COHERENT = "coherent"
"""Stands for the dataset in the jobs and files of a search of all datasets in phase."""

STRETCH = 2**19
"""Seconds of strain in one job, and at most in one file of an SFDB; from multiples in GPS time."""

WITHOUT_PHASES = "set `statistic: power` under `search`"
"""The cure for data that cannot be searched in phase."""


def rounded(frequency: float) -> float:
    """Band edges are whole microhertz, so that their names give them exactly."""
    return round(frequency, 6)


def name_of(span: Interval) -> str:
    """A range of frequencies as it appears in file names, such as 108.75-108.95."""
    return "-".join(f"{edge:.6f}".rstrip("0").rstrip(".") for edge in span)


def span_named(name: str) -> Interval:
    """The inverse of `name_of`."""
    low, high = name.split("-")
    return float(low), float(high)


@dataclass(frozen=True)
class Plan:
    """Everything that the jobs need to know. A span is the run of bands that share jobs."""

    config: Config
    datasets: dict[str, Data]
    ref_time: float  # GPS s
    native_t_fft: float  # s, if stored FFTs are searched as they are; otherwise 0
    signals: tuple[Source, ...]
    injections: tuple[Source, ...]
    spans: tuple[Interval, ...]
    notes: Notes = field(default_factory=Notes)  # on the injections and curves
    curves: tuple[tuple[str, str], ...] = ()  # the path and digest of each of `paper.curves`
    # How many each span and each band of the background has: by `place`, then by search and strip.
    patches: dict[str, dict[str, int]] = field(default_factory=dict)
    # For each block's name, the number of the pass through the strain that makes its SFDB.
    passes: dict[str, int] = field(default_factory=dict)
    narrower: tuple[Interval, ...] = ()  # ranges of spin-down (Hz/s) searched before, in turn
    strip: Interval | None = None  # the only spin-downs (Hz/s) of one of `strips`
    targets: tuple[Target, ...] = ()  # if there are any, `config.search` is the youngest's
    target: Target | None = None  # that of one of `each_target`

    def __post_init__(self) -> None:
        # The cost model asks for each many times in a row.
        of_grids = self._settings, self.grid, self.search_grid, self.data_grids, self.strips
        for method in (*of_grids, self.fft_count, self._with_spindown, self.within):
            object.__setattr__(self, method.__name__, functools.lru_cache(256)(method))

    @functools.cached_property
    def blocks(self) -> list[Block]:
        """All frequency blocks, searched or not."""
        search = self.config.search
        blocks = frequency_blocks(self.native_t_fft or search.t_fft or "recent")
        if not self._in_phase:
            return blocks
        ranges = ([each.grid(block[:2]).spindown for each in self._sharing] for block in blocks)
        return [demodulated(b, np.abs(ends).max()) for b, ends in zip(blocks, ranges, strict=True)]

    @functools.cached_property
    def _sharing(self) -> list[SearchSettings]:
        """The searches that the data must serve, but for their directions."""
        of_ages = {each.age: self.config.search.towards(each) for each in self.targets}
        return list(of_ages.values()) or [self.config.search]

    @functools.cached_property
    def each_target(self) -> dict[str, "Plan"]:
        """A plan for each target, by its folder. Without targets, just this one under ""."""
        if self.target or not self.targets:
            return {"": self}

        def towards(target: Target) -> Plan:
            output, search = f"{self.config.output}/targets/{target.folder}", self.config.search
            own = {"output": output, "search": search.towards(target), "targets": ()}
            return replace(self, config=self.config.model_copy(update=own), target=target)

        return {target.folder: towards(target) for target in self.targets}

    @property
    def data_folder(self) -> str:
        """The output folder that holds the SFDBs and peakmaps, which targets share."""
        output = self.config.output
        return output.removesuffix(f"/targets/{self.target.folder}") if self.target else output

    def place(self, span: Interval) -> str:
        """Names a span of this search among those of all targets."""
        return f"{self.target.folder}/{name_of(span)}" if self.target else name_of(span)

    @property
    def from_gwosc(self) -> bool:
        """Whether any of its data are GWOSC's."""
        return any(data.from_gwosc for data in self.datasets.values())

    def pass_of(self, block: Block) -> int:
        """See `passes`."""
        return self.passes.get(name_of(block[:2]), 1)

    @functools.cached_property
    def pass_blocks(self) -> dict[int, list[Block]]:
        """The searched blocks of each pass."""
        blocks = sorted(map(self.block_of, self.searched_blocks), key=self.pass_of)
        return {number: list(ours) for number, ours in itertools.groupby(blocks, self.pass_of)}

    def read_with(self, block: Block) -> list[Block]:
        """Those of one block's pass. Its jobs are listed with the first."""
        return self.pass_blocks[self.pass_of(block)]

    @property
    def downloads(self) -> list[tuple[str, int]]:
        """The dataset and pass of each job that fetches strain. They share `jobs.download_gb`."""
        remote = [name for name, data in self.datasets.items() if data.remote]
        return list(itertools.product(remote, self.pass_blocks))

    @property
    def searched_blocks(self) -> list[Interval]:
        """The part of the search's frequencies in each block."""
        low, high = self.config.search.frequency
        parts = ((max(block.low, low), min(block.high, high)) for block in self.blocks)
        return [part for part in parts if part[0] < part[1]]

    @functools.cached_property
    def block_spans(self) -> dict[Block, list[Interval]]:
        """The spans of each block that is searched."""
        return {block: list(ours) for block, ours in itertools.groupby(self.spans, self.block_of)}

    def block_of(self, span: Interval) -> Block:
        """The block in which a band or span begins."""
        return next(block for block in self.blocks if span[0] < block.high)

    def bands(self, span: Interval) -> list[Interval]:
        """A range of frequencies, cut at the multiples of `band_width`."""
        width = self.config.search.band_width
        cuts = (rounded(k * width) for k in range(int(span[0] / width), math.ceil(span[1] / width)))
        edges = [span[0], *(f for f in cuts if span[0] < f < span[1]), span[1]]
        return list(itertools.pairwise(edges))

    def limited_bands(self, span: Interval) -> list[Interval]:
        """Those of its bands that are to have an upper limit."""
        return list(filter(self.config.limits.wanted_in, self.bands(span)))

    @functools.cached_property
    def limited_spans(self) -> list[Interval]:
        """The spans that have any."""
        return list(filter(self.config.limits.wanted_in, self.spans))

    @functools.cached_property
    def background_bands(self) -> list[Interval]:
        """Those that are searched again on a false Earth: their share, but at least one.

        A band's lot follows no comb of lines, and stays the same if the range is widened.
        """
        share, width = self.config.background.share, self.config.search.band_width
        bands = [band for part in self.searched_blocks for band in self.bands(part)]
        lots = [(sum(band) / 2 // width * GOLDEN) % 1 for band in bands]
        drawn = [band for band, lot in zip(bands, lots, strict=True) if lot < share]
        return drawn or [bands[int(np.argmin(lots))]] * (share > 0)

    @functools.cached_property
    def searched_injections(self) -> list[Source]:
        """The hardware injections within the frequencies searched, at the reference time."""
        low, high = self.config.search.frequency
        moved = (at_ref_time(each, self.ref_time) for each in self.injections)
        return sorted((s for s in moved if low <= s.frequency <= high), key=lambda s: s.frequency)

    def span_at(self, frequency: float) -> Interval:
        """The span that holds a frequency, or the nearest."""
        return next((span for span in self.spans if frequency < span[1]), self.spans[-1])

    def _settings(self, band: Interval) -> Grid:
        settings = self.config.search.grid(band)
        return settings.model_copy(update={"spindown": self.strip}) if self.strip else settings

    def grid(self, dataset: str, band: Interval) -> SearchGrid:
        """One dataset's templates, were its FFTs searched alone. They fix its data's range."""
        t_fft, interval = self.block_of(band).t_fft, self.datasets[dataset].interval
        return SearchGrid(self._settings(band), band, t_fft, interval, self.ref_time)

    def data_grids(self, dataset: str, band: Interval) -> list[SearchGrid]:
        """The same for every search that shares those data."""
        grid = self.grid(dataset, band)
        return [replace(grid, settings=each.grid(band)) for each in self._sharing]

    def reach(self, dataset: str, band: Interval) -> Interval:
        """The frequencies (Hz) at which a signal of any of those can arrive."""
        lows, highs = zip(*(grid.reach for grid in self.data_grids(dataset, band)), strict=True)
        return min(lows), max(highs)

    def _with_spindown(self, ends: Interval) -> "Plan":
        search = self.config.search.model_copy(update={"spindown": ends})
        return replace(self, config=self.config.model_copy(update={"search": search}), narrower=())

    def within(self, strip: Interval) -> "Plan":
        """The search of only some of its spin-downs (Hz/s), in the same data."""
        return replace(self, strip=strip, narrower=())

    def strips(self, search: str, span: Interval) -> dict[str, tuple["Plan", "Plan"]]:
        """The spin-downs that are transformed apart, since their range has been widened.

        Each has the plan that searches it and the one that added it, under a suffix for its names.
        """
        if not self.narrower or not (whole := self.config.search.spindown):
            return {"": (self, self)}
        step, ranges = self.search_grid(search, span).spindown_step, [*self.narrower, whole]
        found = {"": (self.within(ranges[0]), self._with_spindown(ranges[0]))}
        for k, (old, new) in enumerate(itertools.pairwise(ranges)):
            (first, last), (low, high) = ([round(x / step) for x in ends] for ends in (old, new))
            for side, (a, b) in enumerate([(low, first - 1), (last + 1, high)], start=1):
                if a <= b:
                    strip = self.within((a * step, b * step))
                    found[f"-{2 * k + side}"] = strip, self._with_spindown(new)
        return found

    def strip_grids(self, band: Interval) -> list[SearchGrid]:
        """The templates of every strip of every search."""
        each = (
            (name, strip) for name in self.searches for strip, _ in self.strips(name, band).values()
        )
        return [strip.search_grid(name, band) for name, strip in each]

    @property
    def _in_phase(self) -> bool:
        """Whether the datasets are searched together, in phase."""
        return self.config.search.statistic == "coherent"

    @functools.cached_property
    def searches(self) -> dict[str, list[str]]:
        """The datasets that each Hough transform sums, by the name that its jobs carry."""
        if self._in_phase:
            return {COHERENT: list(self.datasets)}
        return {name: [name] for name in self.datasets}

    def search_grid(self, name: str, band: Interval) -> SearchGrid:
        """The templates of one of those in a band."""
        ours = [self.datasets[dataset] for dataset in self.searches[name]]
        interval = min(data.interval[0] for data in ours), max(data.interval[1] for data in ours)
        baseline = longest_baseline(frozenset(data.detector for data in ours))
        block, kept = self.block_of(band), self.config.search.kept
        kept = kept.get(round(block.high)) if isinstance(kept, dict) else kept
        settings = self._settings(band)
        return SearchGrid(
            settings, band, block.coherence, interval, self.ref_time, baseline, block.length, kept
        )

    def first_grid(self, band: Interval) -> SearchGrid:
        """Those of the first search. The others differ only in their times."""
        return self.search_grid(next(iter(self.searches)), band)

    def searched_grid(self, dataset: str, band: Interval) -> SearchGrid:
        """Those of the search that a dataset is in."""
        return self.search_grid(COHERENT if self._in_phase else dataset, band)

    @property
    def searched_products(self) -> tuple[str, ...]:
        """What a search reads of each dataset. Only the SFDB has the phases."""
        return ("peakmap", "sfdb") if self._in_phase else ("peakmap",)

    def keeps_ffts(self, dataset: str, t_fft: float) -> bool:
        """Whether a dataset's stored FFTs are used as they are, not interlaced anew."""
        files = self.datasets[dataset].files
        if self.datasets[dataset].settings.format == "sfdb":
            return True
        if self._in_phase:  # it needs all detectors' FFTs to start together
            return False
        return not differ(self.datasets[dataset].windows) and bool(
            files
            and files[0].t_fft
            and (self.native_t_fft or (files[0].interlaced and files[0].t_fft == t_fft))
        )

    @property
    def how_to_keep_ffts(self) -> str:
        """What to change in the config, if stored FFTs cannot be interlaced anew."""
        return WITHOUT_PHASES if self._in_phase else "remove search.t_fft"

    def fft_count(self, dataset: str, t_fft: float) -> float:
        """About how many FFTs a dataset has."""
        data = self.datasets[dataset]
        overlapping = not self.keeps_ffts(dataset, t_fft) or data.files[0].interlaced
        return max(data.live / t_fft * (1 + overlapping), 1)
