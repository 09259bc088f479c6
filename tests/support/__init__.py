"""Helpers for the tests."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("FHOUGH_TEST_DATA", ROOT.parent / "shared" / "data"))


def data(name):
    """A file or folder of real data, which is not part of the project; skips without it."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs the real data {name}; point FHOUGH_TEST_DATA at their folder")
    return path


def ephemerides():
    """LAL's Earth and Sun ephemeris files."""
    from solar_system_ephemerides.paths import body_ephemeris_path

    return tuple(str(body_ephemeris_path(body, "DE405")) for body in ("earth", "sun"))
