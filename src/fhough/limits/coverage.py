"""The row that says what data a band has."""

from collections.abc import Sequence

from fhough.config.schema import SearchSettings
from fhough.limits.prediction import predict_band
from fhough.peakmap.overview import blind_share, usable_share
from fhough.records.bands import PARTLY_BLIND, SEARCHED, Band
from fhough.statistics.interface import BandData


def _status(shares: dict[str, float], blind: dict[str, float]) -> str:
    if empty := [name for name, share in shares.items() if share == 0]:
        return f"no usable data in {', '.join(empty)}"
    if poor := [name for name, share in shares.items() if share < 0.5]:
        return f"mostly vetoed in {', '.join(poor)}"
    dim = [name for name, share in blind.items() if share > PARTLY_BLIND]
    return f"partly blind in {', '.join(dim)}" if dim else SEARCHED


def described(datasets: Sequence[BandData], search: SearchSettings) -> Band:
    """With the sensitivity to expect from them."""
    grid = datasets[0].grid
    shares = {each.name: usable_share(each.votes(), grid.band) for each in datasets}
    blind = {each.name: blind_share(each.votes(), grid.band) for each in datasets}
    return Band(
        band_low=grid.band[0],
        band_high=grid.band[1],
        t_fft=grid.t_fft,
        status=_status(shares, blind),
        blind_share=round(max(blind.values()), 4),
        h0_predicted=predict_band(datasets, search),
        usable={name: round(share, 4) for name, share in shares.items()},
        dead={each.name: round(each.peakmap.dead_share, 4) for each in datasets},
    )
