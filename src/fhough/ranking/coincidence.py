"""Coincidences between the clusters of two datasets (Sec. X)."""

from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import kernel
from fhough.templates.distance import cell_keys, group_starts, squared_distance


class Members(NamedTuple):
    """One dataset's candidates."""

    points: Floats  # (n, 5 or more) from `Steps.coordinates`
    cluster: Ints  # (n,)
    significance: Floats  # (n,)


@kernel
def _best_pairs(
    a: Members, a_keys: Ints, b: Members, starts: Ints, b_keys: Ints, columns: Ints, limit: float
) -> Ints:
    """Sweep both sets in key order. Groups of b share a cell and a cluster, best first."""
    best = {(-1, -1): (np.inf, -1, -1)}  # the entry only gives numba the types
    ahead = np.zeros(len(columns), np.int64)
    for i in range(len(a_keys)):
        for c in range(len(columns)):
            middle = a_keys[i] + columns[c]
            while ahead[c] < len(b_keys) and b_keys[ahead[c]] < middle - 1:
                ahead[c] += 1
            group = ahead[c]
            while group < len(b_keys) and b_keys[group] <= middle + 1:
                clusters = (a.cluster[i], b.cluster[starts[group]])
                to_beat = best[clusters][0] if clusters in best else -np.inf
                for j in range(starts[group], starts[group + 1]):
                    total = a.significance[i] + b.significance[j]
                    if total <= to_beat:
                        break
                    if squared_distance(a.points, i, b.points, j) <= limit:
                        best[clusters] = (total, i, j)
                        break
                group += 1
    pairs = np.empty((len(best), 2), np.int64)
    for n, (_, i, j) in enumerate(best.values()):
        pairs[n] = i, j
    return pairs[1:]


def coincident_pairs(first: Members, second: Members, distance: float) -> Ints:
    """For each two clusters with a pair within `distance`, their most significant such pair.

    Returns rows of (index in `first`, index in `second`). The paper takes the nearest pair, but a
    loud signal's clusters hold many pairs at distance 0, most of them far from the signal.
    """
    if not (len(first.points) and len(second.points)):
        return np.empty((0, 2), np.int64)
    (a_keys, b_keys), columns = cell_keys([first.points, second.points], distance, 1)
    a_order = np.lexsort((-first.significance, a_keys))
    b_order = np.lexsort((-second.significance, second.cluster, b_keys))
    a = Members(first.points[a_order], first.cluster[a_order], first.significance[a_order])
    b = Members(second.points[b_order], second.cluster[b_order], second.significance[b_order])
    b_keys = b_keys[b_order]
    starts = group_starts(b_keys, b.cluster)
    pairs = _best_pairs(a, a_keys[a_order], b, starts, b_keys[starts[:-1]], columns, distance**2)
    return np.column_stack([a_order[pairs[:, 0]], b_order[pairs[:, 1]]])
