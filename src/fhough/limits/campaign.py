"""The upper limit of one band, from rounds of injections into its own data."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from fhough.arrays import Floats
from fhough.candidates.band import Searched
from fhough.config.schema import Config
from fhough.hough.grid import SearchGrid
from fhough.hough.search import Search, searches_of
from fhough.journal import NO_JOURNAL, Journal
from fhough.limits.efficiency import fit_efficiency, upper_limit
from fhough.limits.population import draw_sources, strengths
from fhough.limits.prediction import Exposure, datasets_needed, joint_asd, predict
from fhough.limits.recovery import Contest
from fhough.peakmap.overview import blind_share
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.screening import as_screened
from fhough.peakmap.votes import calibrate
from fhough.physics.source import Source
from fhough.records.bands import LIMIT, NO_DATA, TOO_DISTURBED, Injection, Limit
from fhough.records.results import Result
from fhough.sfdb.database import Sfdb
from fhough.sfdb.waveform import inject
from fhough.theory import stars

_POPULATION = 4000
_FIRST_GUESS = 6.0  # the expected critical ratio at which half are found
_SPREAD = (0.5, 2.6)  # of the injections' expected critical ratios about that


@dataclass(frozen=True)
class Injectable:
    """One dataset's search of a band, and the means to repeat it with injections."""

    searched: Searched
    ffts: Callable[[], Iterable[Sfdb]]  # fresh copies, in consecutive parts
    to_peakmap: Callable[[Iterable[Sfdb]], Peakmap]  # with vetoes, as for the search


def _with_signals(parts: Iterable[Sfdb], sources: list[Source]) -> Iterator[Sfdb]:
    for part in parts:
        inject(part, sources)
        yield part


def round_frequencies(grid: SearchGrid, most: int, random: np.random.Generator) -> Floats:
    """Random frequencies in every other slot of the band, so that no two compete."""
    width = grid.band[1] - grid.band[0]
    slots = 2 * grid.injections_at_once
    chosen = random.permutation(np.arange(random.integers(2), slots, 2))[:most]
    return np.asarray(grid.band[0] + (chosen + random.random(len(chosen))) * width / slots)


def with_sources(
    datasets: Sequence[Injectable], sources: list[Source], config: Config
) -> Sequence[Search]:
    """The band's searches, ready to run on its data with `sources` added."""

    def ffts(each: Injectable) -> Iterator[Sfdb]:
        return _with_signals(as_screened(each.ffts(), each.searched.peakmap), sources)

    peakmaps = [each.to_peakmap(ffts(each)) for each in datasets]
    parts = list(map(ffts, datasets)) if config.search.statistic == "coherent" else None
    grids = [each.searched.grid for each in datasets]
    return searches_of(peakmaps, grids, parts, second_search=config.vetoes.second_search)


def try_sources(
    datasets: Sequence[Injectable], contest: Contest, sources: list[Source], config: Config
) -> list[bool]:
    """Inject `sources` together, and say for each whether the search finds it."""
    searches = with_sources(datasets, sources, config)
    return [contest.row_of(source, searches) is not None for source in sources]


def band_limit(
    datasets: Sequence[Injectable],
    table: Sequence[Result],
    config: Config,
    progress: Callable[[float], None] | None = None,
    journal: Journal = NO_JOURNAL,
) -> tuple[Limit, list[Injection]]:
    """The band's limit, and its injections. `table` is its ranked coincidences."""
    grid, settings = datasets[0].searched.grid, config.limits
    limit = Limit(
        band_low=grid.band[0],
        band_high=grid.band[1],
        confidence=settings.confidence,
        injections=0,
        found=0,
        status=NO_DATA,
        blind_share=max(blind_share(calibrate(d.searched.peakmap), grid.band) for d in datasets),
    )
    votes = [calibrate(d.searched.peakmap, automatic_vetoes=False) for d in datasets]
    usable = [k for k, each in enumerate(votes) if each.usable]
    coherent = config.search.statistic == "coherent"
    if len(usable) < datasets_needed(len(datasets), config.search):
        return limit, []
    datasets, votes = [datasets[k] for k in usable], [votes[k] for k in usable]
    random = np.random.default_rng([settings.seed, round(grid.band[0] * 1e6)])
    drawn = draw_sources(grid, random.uniform(*grid.band, _POPULATION), random)
    population = strengths(drawn, votes, coherent=coherent, length=grid.length)
    contest = Contest([d.searched for d in datasets], table, config)

    injected: list[Source] = []
    ratios, found, middle = np.empty(0), np.empty(0, bool), _FIRST_GUESS
    while len(injected) < settings.injections:
        sources = draw_sources(
            grid, round_frequencies(grid, settings.injections - len(injected), random), random
        )
        own = strengths(sources, votes, coherent=coherent, length=grid.length)
        wanted = middle * _SPREAD[0] * (_SPREAD[1] / _SPREAD[0]) ** random.random(len(sources))
        h0 = np.sqrt(wanted / np.maximum(own, np.quantile(population, 0.9) / 100))
        sources = [
            replace(source, h0=float(each)) for source, each in zip(sources, h0, strict=True)
        ]
        trial = partial(try_sources, datasets, contest, sources, config)
        found = np.append(found, journal.step(str(len(injected)), trial))
        ratios, injected = np.append(ratios, h0**2 * own), injected + sources
        if len(injected) // 25 > (len(injected) - len(sources)) // 25:
            middle = min(float(np.median(fit_efficiency(ratios, found).middle)), 8 * _FIRST_GUESS)
        if progress:
            progress(len(injected) / settings.injections)

    exposures = [
        Exposure.of(each, d.searched.grid) for each, d in zip(votes, datasets, strict=True)
    ]
    asd = joint_asd(exposures)
    predicted = predict(exposures, config.search, settings.confidence).population
    limit = replace(
        limit,
        injections=len(found),
        found=int(found.sum()),
        asd=asd,
        h0_predicted=predicted,
        status=TOO_DISTURBED,
    )
    h0_limit, error = upper_limit(ratios, found, population, settings.confidence)
    if np.isfinite(h0_limit):
        limit = replace(
            limit,
            status=LIMIT,
            h0=h0_limit,
            h0_error=error,
            depth=asd / h0_limit,
            ellipticity_at_1kpc=stars.ellipticity(h0_limit, grid.band[0], 1.0),
            reach=stars.distance(h0_limit, grid.band[0], 1e-6),
        )
    return limit, [
        Injection.from_cells(asdict(source) | {"found": was})
        for source, was in zip(injected, found.tolist(), strict=True)
    ]
