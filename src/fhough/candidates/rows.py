"""Rows of the result table. docs/outputs.md is checked against the columns here."""

from collections.abc import Iterable
from typing import Any

from fhough.physics.source import Source

Row = dict[str, Any]

SURVIVED, VETOED = "survived", "vetoed"
NOT_FOLLOWED_UP = "not followed up"
SEARCHED, NOT_SEARCHED = "searched", "not finished"  # of a band

_TRACK = ("frequency", "spindown", "ref_time", "ra", "dec", "spindown2")
_TESTS = {
    "amplitude": "amplitude_chi2",
    "time": "time_chi2",
    "sidereal": "sidereal_chi2",
    "line": "line_share",
    "doppler": "doppler_z",
}

_LEADING: dict[str, type] = {
    **dict.fromkeys(["frequency", "spindown", "ref_time", "ra", "dec", "cr"], float),
    **dict.fromkeys(["status", "veto"], str),
    **dict.fromkeys(["two_f", "h0", "cos_iota", "psi", "phase", "spindown2"], float),
    "injection": str,
}
_ERRORS = ("frequency", "spindown", "spindown2", "ra", "dec", "h0", "cos_iota", "psi")
_TRAILING: dict[str, type] = {
    **{f"{name}_error": float for name in _ERRORS},
    **{column: float for test, name in _TESTS.items() for column in (name, f"{test}_p")},
    **dict.fromkeys(["rank", "n_datasets", "cluster_size", "n_folded"], int),
    **dict.fromkeys(["rank_product", "band_low", "band_high", "t_fft"], float),
    "second_search": bool,
    "history": str,
}


def columns(datasets: Iterable[str]) -> dict[str, type]:
    """The name and type of each column, for a search of these datasets."""
    each = {f"{name}_{dataset}": float for dataset in datasets for name in ("cr", "two_f")}
    return _LEADING | each | _TRAILING


def source_columns(source: Source) -> Row:
    """The columns that fix a track."""
    return {name: float(getattr(source, name)) for name in _TRACK}


def verdict_columns(tests: dict[str, tuple[float, float]]) -> Row:
    """The statistic and p-value of each verification test."""
    return {
        column: value
        for test, values in tests.items()
        for column, value in zip((_TESTS[test], f"{test}_p"), values, strict=True)
    }


def source_of(row: Row) -> Source:
    """The track of a row."""
    return Source(**{name: row[name] for name in _TRACK})


def best_first(row: Row) -> tuple[int, float, float]:
    """Sort key: survivors by 2F, then by critical ratio those not followed up, then the rest."""
    if row["status"] == SURVIVED:
        return 0, -row["two_f"], row["frequency"]
    return 1 if row["veto"] == NOT_FOLLOWED_UP else 2, -row["cr"], row["frequency"]
