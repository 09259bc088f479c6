"""One band, from each dataset's candidates to ranked and verified rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fhough.arrays import Array, Floats
from fhough.candidates.lone import lone_matches
from fhough.candidates.matching import Clustered, Matches, match
from fhough.candidates.ranking import Ranked, is_same_track, rank
from fhough.candidates.ranks import Intervals, Ranks
from fhough.config.schema import Coincidence
from fhough.hough.grid import SearchGrid
from fhough.peakmap.overview import blind_share, usable_share
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.votes import calibrate
from fhough.records.bands import PARTLY_BLIND, SEARCHED, Band
from fhough.records.results import NOT_FOLLOWED_UP, Result


@dataclass(frozen=True)
class Searched:
    """One dataset's search of a band."""

    name: str
    grid: SearchGrid
    peakmap: Peakmap  # over the grid's `data_band`
    candidates: Array
    lines: Floats  # (n, 2) known lines, Hz

    def ranks(self, width: float, *, second_search: bool = False) -> Ranks:
        """The ranks among the first search's candidates, or those of both."""
        return Ranks(self.found(second_search), Intervals(self.grid.band, width))

    def found(self, second_search: bool) -> Array:
        """The first search's candidates, or those of both."""
        second = self.candidates["second_search"]
        return self.candidates if second_search or not second.any() else self.candidates[~second]


def coincide(
    datasets: Sequence[Searched], settings: Coincidence, p_value: float
) -> tuple[list[Result], Band]:
    """Cluster, match, rank and verify: the band's rows, and a row that describes the band.

    The second search's candidates are ranked apart, so that lines cannot crowd out the others.
    """
    found: list[Result] = []
    clusters = coincidences = 0
    first = [calibrate(d.peakmap) for d in datasets]
    lines = [d.lines for d in datasets]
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
        else:
            clusters = sum(int(each.cluster.max(initial=-1)) + 1 for each in clustered)
        coincidences += len(matches.members)
        votes = (
            [calibrate(d.peakmap, automatic_vetoes=False) for d in datasets] if second else first
        )
        ranked = rank(matches, votes, lines, settings.keep, p_value, first if second else ())
        found += [_row(each, matches, datasets, second) for each in ranked]
    # Confirmed lone tracks are listed if they pass, and unconfirmed ones for why they fail.
    for lone, passing in zip(lone_matches(clustered, votes), (True, False), strict=True):
        for each in rank(lone, votes, lines, settings.keep, p_value):
            taken = (row.source for row in found if row.waiting or not passing)
            new = not any(is_same_track(each.source, other, votes[0]) for other in taken)
            if new and passing != bool(each.verdict.veto):
                found.append(_row(each, lone, datasets, votes is not first))
    grid = datasets[0].grid
    shares = {d.name: usable_share(v, grid.band) for d, v in zip(datasets, first, strict=True)}
    blind = {d.name: blind_share(v, grid.band) for d, v in zip(datasets, first, strict=True)}
    return found, Band(
        band_low=grid.band[0],
        band_high=grid.band[1],
        t_fft=grid.t_fft,
        status=_status(shares, blind),
        blind_share=round(max(blind.values()), 4),
        usable={name: round(share, 4) for name, share in shares.items()},
        candidates=sum(len(d.candidates) for d in datasets),
        clusters=clusters,
        coincidences=coincidences,
    )


def _status(shares: dict[str, float], blind: dict[str, float]) -> str:
    if empty := [name for name, share in shares.items() if share == 0]:
        return f"no usable data in {', '.join(empty)}"
    if poor := [name for name, share in shares.items() if share < 0.5]:
        return f"mostly vetoed in {', '.join(poor)}"
    dim = [name for name, share in blind.items() if share > PARTLY_BLIND]
    return f"partly blind in {', '.join(dim)}" if dim else SEARCHED


def _row(ranked: Ranked, matches: Matches, datasets: Sequence[Searched], second: bool) -> Result:
    grid, members = datasets[0].grid, matches.present(ranked.match)
    return replace(
        ranked.verdict.noted_in(Result.of(ranked.source, grid.t_fft)),
        cr=ranked.critical_ratio,
        veto=ranked.verdict.veto or NOT_FOLLOWED_UP,
        dataset_cr={d.name: cr for d, cr in zip(datasets, ranked.dataset_ratios, strict=True)},
        rank=ranked.rank,
        rank_product=float(np.exp(-ranked.significance)),
        n_datasets=len(members),
        cluster_size=max(int(np.sum(d.cluster == d.cluster[index])) for d, index in members),
        band_low=grid.band[0],
        band_high=grid.band[1],
        second_search=second,
    )
