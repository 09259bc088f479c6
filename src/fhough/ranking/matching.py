"""From each dataset's candidates in a band to their coincidences."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.config.schema import Coincidence
from fhough.physics.coordinates import east_and_north, normalised, to_equatorial
from fhough.physics.motion import detector_state, sample_times
from fhough.physics.parameters import higher_drift, named, spins_of
from fhough.physics.signal import direction_of, track
from fhough.physics.source import Source
from fhough.ranking.clustering import cluster
from fhough.ranking.coincidence import Members, coincident_pairs
from fhough.ranking.ranks import Ranks
from fhough.templates.candidate import as_source
from fhough.templates.distance import Steps
from fhough.templates.grid import SearchGrid

_RESTRAINT = 0.3  # bins of track error that a fit gives up to stay one sky step nearer
_MATCHED_AT_ONCE = 2**19  # candidates of a dataset; each then takes some 250 bytes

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

    def source(self, index: int) -> Source:
        """The track of one candidate."""
        return as_source(self.candidates[index], self.grid)

    def members(self, steps: Steps, chosen: Ints) -> Members:
        """Some candidates, ready to be compared in these steps."""
        points = steps.coordinates(self.candidates[chosen])
        return Members(points, self.cluster[chosen], self.significance[chosen])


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

    def suggested(self, match: int) -> list[Source]:
        """The tracks that one coincidence suggests: a fit to its members, then each of them."""
        members = self.present(match)
        each, grids = [d.source(k) for d, k in members], [d.grid for d, _ in members]
        return each if len(each) == 1 else [_fit(each, grids), *each]


def _fit(sources: list[Source], grids: list[SearchGrid]) -> Source:
    """The source whose track is nearest to each member's over that member's own dataset.

    Short runs far apart fix together what each leaves free along a ridge.
    """
    # A difference of tracks hardly depends on the site.
    states = [detector_state("H1", sample_times([g.interval], 16)) for g in grids]
    wanted = np.concatenate([track(*pair) for pair in zip(sources, states, strict=True)])
    elapsed = np.concatenate([state.times for state in states]) - sources[0].ref_time
    velocity = np.concatenate([state.velocity for state in states])
    grid = grids[0]
    spins = np.mean([spins_of(source) for source in sources], axis=0)
    direction = normalised(np.sum([direction_of(s) for s in sources], axis=0))
    wanted -= higher_drift(spins, elapsed) * (1 + velocity @ direction)
    for _ in range(0 if grid.settings.directed else 3):
        sideways = np.array(east_and_north(*to_equatorial(direction)))
        doppler = 1 + velocity @ direction
        sky = wanted[:, None] * velocity @ sideways.T
        design = np.column_stack([doppler, doppler * elapsed / grid.t_obs, sky])
        restraint = np.eye(4)[2:] * _RESTRAINT * grid.n_d / grid.t_fft
        fit = np.linalg.lstsq(np.vstack([design, restraint]), np.append(wanted, [0, 0]))[0]
        direction = normalised(direction + fit[2:] @ sideways)
    spins[1], spins[0] = np.polyfit(elapsed, wanted / (1 + velocity @ direction), 1)
    fitted = replace(sources[0], **named(spins))
    ra, dec = map(float, to_equatorial(direction))
    return fitted if grid.settings.directed else replace(fitted, ra=ra, dec=dec)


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
        pairs = _pairs_in_slabs(datasets[a], datasets[b], settings.distance)
        members = np.full((len(pairs), len(datasets)), ABSENT)
        members[:, [a, b]] = pairs
        for c in set(range(len(datasets))) - {a, b}:
            members[:, c] = _best_near(datasets[a], pairs[:, 0], datasets[c], settings.distance)
        found.append(members)
    return Matches(datasets, np.unique(np.concatenate(found), axis=0))


def _pairs_in_slabs(first: Clustered, second: Clustered, distance: float) -> Ints:
    """`coincident_pairs` of two datasets, found in slabs of frequency to save memory."""
    steps = Steps.between(first.grid, second.grid)
    here, there = steps.along(0, first.candidates), steps.along(0, second.candidates)
    edges = [-np.inf, *np.sort(here)[_MATCHED_AT_ONCE::_MATCHED_AT_ONCE], np.inf]
    found = []
    for low, high in itertools.pairwise(edges):
        ours = np.flatnonzero((low <= here) & (here < high))
        theirs = np.flatnonzero((low - distance <= there) & (there <= high + distance))
        members = first.members(steps, ours), second.members(steps, theirs)
        i, j = coincident_pairs(*members, distance).T
        found.append(np.column_stack([ours[i], theirs[j]]))
    pairs = np.concatenate(found)
    # Two clusters may meet in several slabs.
    clusters = first.cluster[pairs[:, 0]] * len(there) + second.cluster[pairs[:, 1]]
    totals = first.significance[pairs[:, 0]] + second.significance[pairs[:, 1]]
    order = np.lexsort((-totals, clusters))
    return np.asarray(pairs[order[np.diff(clusters[order], prepend=-1) > 0]])


def _best_near(dataset: Clustered, chosen: Ints, other: Clustered, distance: float) -> Ints:
    """The most significant candidate of `other` near each chosen one of `dataset`, or ABSENT."""
    alone = np.arange(len(chosen))
    ours = replace(dataset, candidates=dataset.candidates[chosen], cluster=alone)
    ours = replace(ours, significance=np.zeros(len(chosen)))
    pairs = _pairs_in_slabs(ours, replace(other, cluster=np.zeros_like(other.cluster)), distance)
    nearest = np.full(len(chosen), ABSENT)
    nearest[pairs[:, 0]] = pairs[:, 1]
    return nearest
