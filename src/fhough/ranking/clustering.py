"""Clusters (Sec. X): candidates joined by chains of steps no longer than a given distance.

Listing all close pairs would take quadratic time and memory in a loud line's cluster. Here space
is cut into cells so small that a cell's candidates are all joined, and one link joins two cells.
"""

import math

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import kernel
from fhough.templates.distance import cell_keys, group_starts, squared_distance


@kernel
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _linked(
    points: Floats, order: Ints, starts: Ints, first: int, second: int, limit: float
) -> bool:
    for i in range(starts[first], starts[first + 1]):
        for j in range(starts[second], starts[second + 1]):
            if squared_distance(points, order[i], points, order[j]) <= limit:
                return True
    return False


@kernel
def _join_cells(
    points: Floats, order: Ints, starts: Ints, keys: Ints, columns: Ints, reach: int, limit: float
) -> Ints:
    parent = np.arange(len(keys))
    ahead = np.zeros(len(columns), np.int64)
    for cell in range(len(keys)):
        for c in range(len(columns)):
            middle = keys[cell] + columns[c]
            while ahead[c] < len(keys) and keys[ahead[c]] < middle - reach:
                ahead[c] += 1
            other = max(ahead[c], cell + 1)
            while other < len(keys) and keys[other] <= middle + reach:
                ours, theirs = _root(parent, cell), _root(parent, other)
                if ours != theirs and _linked(points, order, starts, cell, other, limit):
                    parent[max(ours, theirs)] = min(ours, theirs)
                other += 1
    for cell in range(len(keys)):
        parent[cell] = _root(parent, cell)
    return parent


def cluster(points: Floats, distance: float) -> Ints:
    """A cluster number, from 0, for each row of `Steps.coordinates`."""
    if not len(points):
        return np.empty(0, np.int64)
    diagonal = math.sqrt(points.shape[1] - 1)  # of a cell, in sides: it is the distance
    reach = math.ceil(diagonal)
    (keys,), columns = cell_keys([points], distance / diagonal, reach)
    keys = 2 * keys + (points[:, 4] >= 0)  # a cell has one hemisphere
    order = np.argsort(keys)
    starts = group_starts(keys[order])
    keys = keys[order[starts[:-1]]] // 2
    roots = _join_cells(points, order, starts, keys, columns[columns >= 0], reach, distance**2)
    del points, keys  # a band has millions
    numbers = np.cumsum(roots == np.arange(len(roots))) - 1
    labels = np.empty(len(order), np.int64)
    labels[order] = np.repeat(numbers[roots], np.diff(starts))
    return labels
