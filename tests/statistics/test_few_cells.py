"""Tracks that vetoes or a louder track have left almost no data."""

from dataclasses import replace

import numpy as np

from fhough.statistics.kernels.cells import AMPLITUDE_UNIT
from fhough.statistics.network_power import NetworkPower

from support.coherent import in_phase, noise_tracks
from support.simulation import grid_for, simulated

GRID = grid_for((100, 100.1), 2048, 10)


def test_with_one_cell_left_no_polarisation_exceeds_that_cells_power():
    """Every polarisation then sees the same amplitude x, and has the ratio |x|^2 - 1, or none."""
    network = in_phase(simulated(GRID), GRID).statistic.network
    cells = np.zeros_like(network.cells)
    cells[0, 100] = network.cells[0, 100]
    statistic = NetworkPower(replace(network, cells=cells, inflation=1.0), GRID)
    ratios, ranked = statistic.ratios(noise_tracks(GRID, 4000, 0))
    power = np.sum((cells[0, 100].view(np.int8).reshape(-1, 2) / AMPLITUDE_UNIT) ** 2, axis=1)
    assert ratios.min() > -1.1
    assert 1 < ranked.max() < power.max()
