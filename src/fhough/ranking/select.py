"""One band, from its first-level candidates to ranked and verified rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fhough.arrays import Array, Floats
from fhough.config.schema import Coincidence
from fhough.hough.search import CoherentSearch
from fhough.peakmap.overview import blind_share, usable_share
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.votes import calibrate
from fhough.ranking.in_coincidence import Ranked, rank
from fhough.ranking.in_phase import Deep, rank_deep
from fhough.ranking.matching import Clustered, Matches, match
from fhough.ranking.ranks import Intervals, Ranks
from fhough.ranking.shortlist import Judge, Placed, Taken
from fhough.ranking.single_dataset import lone_matches
from fhough.records.bands import PARTLY_BLIND, SEARCHED, Band
from fhough.records.results import NOT_FOLLOWED_UP, Result
from fhough.templates.grid import SearchGrid

_AS_LOUD = 0.9  # two counts of one track differ a little


@dataclass(frozen=True)
class Searched:
    """One dataset's search of a band, or of a part of it."""

    name: str
    grid: SearchGrid
    peakmap: Peakmap  # over the frequencies that its tracks reach
    candidates: Array
    lines: Floats  # (n, 2) known lines, Hz
    part: tuple[float, float] | None = None  # Hz

    def bare(self) -> "Searched":
        """Without its votes and candidates, which are large."""
        peakmap = replace(self.peakmap, values=self.peakmap.values[:, :0].copy())
        return replace(self, peakmap=peakmap, candidates=self.candidates[:0].copy())

    def ranks(self, width: float, *, second_search: bool = False) -> Ranks:
        """The ranks among the first search's candidates, or those of both."""
        return Ranks(self.found(second_search), Intervals(self.part or self.grid.band, width))

    def found(self, second_search: bool) -> Array:
        """The first search's candidates, or those of both."""
        second = self.candidates["second_search"]
        return self.candidates if second_search or not second.any() else self.candidates[~second]


@dataclass(frozen=True)
class Combined:
    """The coherent search of a band. Its datasets then have no candidates of their own."""

    search: CoherentSearch
    candidates: Array


class Counts(NamedTuple):
    """What a ranking went through. The names are those of `Band`."""

    clusters: int | None = None
    coincidences: int | None = None
    kept: int | None = None


def described(datasets: Sequence[Searched]) -> Band:
    """The row that says what data a band has."""
    grid, shares, blind = datasets[0].grid, {}, {}
    for each in datasets:
        votes = calibrate(each.peakmap)
        shares[each.name] = usable_share(votes, grid.band)
        blind[each.name] = blind_share(votes, grid.band)
    return Band(
        band_low=grid.band[0],
        band_high=grid.band[1],
        t_fft=grid.t_fft,
        status=_status(shares, blind),
        blind_share=round(max(blind.values()), 4),
        usable={name: round(share, 4) for name, share in shares.items()},
        dead={each.name: round(each.peakmap.dead_share, 4) for each in datasets},
    )


def coincide(
    datasets: Sequence[Searched],
    settings: Coincidence,
    p_value: float,
    combined: Combined | None = None,
    before: Sequence[Result] = (),
) -> tuple[list[Result], Counts]:
    """Rank and verify a band, or a part of one whose other parts have given the rows `before`.

    The second search's candidates are ranked apart, so that lines cannot crowd out the others.
    """
    first = combined.search.votes(False) if combined else [calibrate(d.peakmap) for d in datasets]
    judge = Judge(first, [d.lines for d in datasets], p_value)
    if combined:
        return _in_phase(datasets, combined, judge, settings, before)
    return _in_coincidence(datasets, judge, settings, before)


def _ahead(before: Sequence[Result], second: bool, loudest: float) -> list[Result]:
    """The rows of other parts that are as loud as this part's best.

    A weaker one may be a side lobe of a signal here, which would be struck out with it.
    """
    ours = (row for row in before if row.second_search == second)
    return [row for row in ours if (row.coherent_cr or row.cr) > _AS_LOUD * loudest]


def _in_coincidence(
    datasets: Sequence[Searched], judge: Judge, settings: Coincidence, before: Sequence[Result]
) -> tuple[list[Result], Counts]:
    found: list[Result] = []
    clusters = coincidences = 0
    for second in (False, True):
        if second and not any(d.candidates["second_search"].any() for d in datasets):
            break
        clustered = [
            Clustered.of(
                d.grid,
                d.found(second),
                d.ranks(settings.rank_width, second_search=second),
                settings.cluster_distance,
            )
            for d in datasets
        ]
        matches = match(clustered, settings)
        if second:
            new = np.nansum(matches.column("second_search"), axis=1) > 0
            matches = replace(matches, members=matches.members[new])
            judge = judge.second([calibrate(d.peakmap, automatic_vetoes=False) for d in datasets])
        else:
            clusters = sum(int(each.cluster.max(initial=-1)) + 1 for each in clustered)
        coincidences += len(matches.members)
        loudest = np.hypot.reduce([d.candidates["cr"].max(initial=0) for d in clustered])
        ranked = rank(matches, judge, settings.keep, _ahead(before, second, loudest))
        found += [_coincident_row(each, matches, datasets, second) for each in ranked]
    # Confirmed lone tracks are listed if they pass, and unconfirmed ones for why they fail.
    for lone, passing in zip(lone_matches(clustered, judge.votes), (True, False), strict=True):
        listed = [row.source for row in (*before, *found) if row.waiting or not passing]
        taken = Taken(judge.votes, datasets[0].grid.t_fft, listed)
        for each in rank(lone, replace(judge, first=()), settings.keep):
            if passing != bool(each.placed.verdict.veto) and taken.add(each.placed.source):
                found.append(_coincident_row(each, lone, datasets, bool(judge.first)))
    return found, Counts(clusters, coincidences)


def _in_phase(
    datasets: Sequence[Searched],
    combined: Combined,
    judge: Judge,
    settings: Coincidence,
    before: Sequence[Result],
) -> tuple[list[Result], Counts]:
    found, kept, search = [], 0, combined.search
    for second in np.unique(combined.candidates["second_search"]).tolist():
        ours = combined.candidates[combined.candidates["second_search"] == second]
        judging = judge.second(search.votes(True)) if second else judge
        tracks, ahead = search.tracks[second], _ahead(before, second, ours["cr"].max())
        part = datasets[0].part
        ranked, count = rank_deep(ours, tracks, search.grid, judging, settings, part, ahead)
        kept += count
        found += [deep_row(each, datasets, second) for each in ranked]
    return found, Counts(kept=kept)


def _status(shares: dict[str, float], blind: dict[str, float]) -> str:
    if empty := [name for name, share in shares.items() if share == 0]:
        return f"no usable data in {', '.join(empty)}"
    if poor := [name for name, share in shares.items() if share < 0.5]:
        return f"mostly vetoed in {', '.join(poor)}"
    dim = [name for name, share in blind.items() if share > PARTLY_BLIND]
    return f"partly blind in {', '.join(dim)}" if dim else SEARCHED


def placed_row(placed: Placed, datasets: Sequence[Searched], second: bool) -> Result:
    """The row of a verified track."""
    grid = datasets[0].grid
    return replace(
        placed.verdict.noted_in(Result.of(placed.source, grid.t_fft)),
        cr=placed.critical_ratio,
        veto=placed.verdict.veto or NOT_FOLLOWED_UP,
        dataset_cr={d.name: cr for d, cr in zip(datasets, placed.dataset_ratios, strict=True)},
        rank=placed.rank,
        band_low=grid.band[0],
        band_high=grid.band[1],
        second_search=second,
    )


def _coincident_row(
    ranked: Ranked, matches: Matches, datasets: Sequence[Searched], second: bool
) -> Result:
    members = matches.present(ranked.match)
    return replace(
        placed_row(ranked.placed, datasets, second),
        rank_product=float(np.exp(-ranked.significance)),
        n_datasets=len(members),
        cluster_size=max(int(np.sum(d.cluster == d.cluster[index])) for d, index in members),
    )


def deep_row(deep: Deep, datasets: Sequence[Searched], second: bool) -> Result:
    """The row of a track of the coherent search."""
    return replace(
        placed_row(deep.placed, datasets, second),
        coherent_cr=deep.coherent_ratio,
        deep_cr=deep.deep_ratio,
        deep_coherence=deep.coherence,
        least_kept_cr=deep.least_kept,
        search_cr=deep.merit,
    )
