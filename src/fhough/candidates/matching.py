"""From each dataset's candidates in a band to their coincidences."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.candidates.clustering import cluster
from fhough.candidates.coincidence import Members, coincident_pairs
from fhough.candidates.distance import Steps
from fhough.candidates.ranks import Ranks
from fhough.config.schema import Coincidence
from fhough.hough.candidate import as_source
from fhough.hough.grid import SearchGrid
from fhough.physics.coordinates import normalised, to_equatorial
from fhough.physics.signal import direction_of
from fhough.physics.source import Source

ABSENT = -1
"""In `Matches.members`: this dataset has no candidate in the coincidence."""


@dataclass(frozen=True)
class Clustered:
    """One dataset's candidates in a band, with their clusters and ranks."""

    grid: SearchGrid
    candidates: Array
    ranks: Ranks
    cluster: Ints  # (n,)
    significance: Floats  # (n,)

    @classmethod
    def of(cls, grid: SearchGrid, candidates: Array, ranks: Ranks, distance: float) -> "Clustered":
        """Cluster `candidates` and rank them among `ranks`."""
        labels = cluster(Steps.between(grid, grid).coordinates(candidates), distance)
        return cls(grid, candidates, ranks, labels, ranks.significance(candidates))

    def members(self, steps: Steps) -> Members:
        """The candidates, ready to be compared in these steps."""
        return Members(steps.coordinates(self.candidates), self.cluster, self.significance)


@dataclass(frozen=True)
class Matches:
    """Coincidences of two or more datasets; for a single dataset, its clusters."""

    datasets: Sequence[Clustered]
    members: Ints  # (n, n_datasets) each dataset's candidate, or ABSENT

    def column(self, name: str) -> Floats:
        """A field (n, n_datasets) of the members, or their "significance"; NaN where absent."""
        values = np.full(self.members.shape, np.nan)
        for k, dataset in enumerate(self.datasets):
            source = dataset.significance if name == "significance" else dataset.candidates[name]
            present = self.members[:, k] != ABSENT
            values[present, k] = source[self.members[present, k]]
        return values

    def present(self, match: int) -> list[tuple[Clustered, int]]:
        """The datasets in one coincidence, each with the index of its candidate."""
        pairs = zip(self.datasets, self.members[match], strict=True)
        return [(dataset, int(index)) for dataset, index in pairs if index != ABSENT]

    def sources(self, match: int) -> list[Source]:
        """The tracks that one coincidence suggests: a fit to its members, then each of them."""
        found = self.present(match)
        each = [as_source(d.candidates[index], d.grid.ref_time) for d, index in found]
        return each if len(each) == 1 else [_fit(each, [d.grid for d, _ in found]), *each]


def _fit(sources: list[Source], grids: list[SearchGrid]) -> Source:
    """The line nearest to each source's over its own dataset. Distant runs fix its slope well."""
    times = np.array([[g.mid_time - 0.29 * g.t_obs, g.mid_time + 0.29 * g.t_obs] for g in grids])
    times -= sources[0].ref_time
    lines = [s.frequency + s.spindown * t for s, t in zip(sources, times, strict=True)]
    spindown, frequency = np.polyfit(times.ravel(), np.ravel(lines), 1)
    ra, dec = to_equatorial(normalised(np.sum([direction_of(s) for s in sources], axis=0)))
    return replace(
        sources[0],
        frequency=float(frequency),
        spindown=float(spindown),
        ra=float(ra),
        dec=float(dec),
    )


def match(datasets: Sequence[Clustered], settings: Coincidence) -> Matches:
    """Coincidences of every two datasets, joined by any other that has a candidate there.

    Asking for all datasets would let the least sensitive one set the search's reach.
    """
    if len(datasets) == 1:
        order = np.argsort(-datasets[0].significance, kind="stable")
        best = np.unique(datasets[0].cluster[order], return_index=True)[1]
        return Matches(datasets, order[best, None])
    found = []
    for a, b in itertools.combinations(range(len(datasets)), 2):
        steps = Steps.between(datasets[a].grid, datasets[b].grid)
        pairs = coincident_pairs(
            datasets[a].members(steps), datasets[b].members(steps), settings.distance
        )
        members = np.full((len(pairs), len(datasets)), ABSENT)
        members[:, [a, b]] = pairs
        for c in set(range(len(datasets))) - {a, b}:
            members[:, c] = _best_near(datasets[a], pairs[:, 0], datasets[c], settings.distance)
        found.append(members)
    return Matches(datasets, np.unique(np.concatenate(found), axis=0))


def _best_near(dataset: Clustered, chosen: Ints, other: Clustered, distance: float) -> Ints:
    """The most significant candidate of `other` near each chosen one of `dataset`, or ABSENT."""
    steps = Steps.between(dataset.grid, other.grid)
    points = steps.coordinates(dataset.candidates[chosen])
    ours = Members(points, np.arange(len(chosen)), np.zeros(len(chosen)))
    theirs = other.members(steps)._replace(cluster=np.zeros_like(other.cluster))
    pairs = coincident_pairs(ours, theirs, distance)
    nearest = np.full(len(chosen), ABSENT)
    nearest[pairs[:, 0]] = pairs[:, 1]
    return nearest
