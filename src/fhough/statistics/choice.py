"""Which statistic a config names."""

from fhough.statistics.demodulation import DemodulatedPower
from fhough.statistics.interface import Statistic
from fhough.statistics.network_power import NetworkPower
from fhough.statistics.number_count import NumberCount
from fhough.templates.grid import SearchGrid


def statistic_for(name: str, grid: SearchGrid) -> type[Statistic]:
    """For `search.statistic`. Peaks and power differ only in their peakmaps."""
    if name != "coherent":
        return NumberCount
    return DemodulatedPower if grid.length > 1 else NetworkPower
