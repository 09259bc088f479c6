"""Hardware injections are where and when the strain files say."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fhough.config.schema import Grid
from fhough.inputs.strain.dataset import injected_seconds
from fhough.inputs.strain.files import open_strain
from fhough.limits.hardware import why_unsearched
from fhough.peakmap.peakmap import Cause
from fhough.physics.source import Source
from fhough.store.peakmap import read_peakmap
from fhough.templates.grid import SearchGrid

from support import data, lal, strain
from support.simulation import DAY, with_strength
from support.workflow import changed, run_jobs, survivors, table

START, SECONDS, RATE, T_FFT = 1238167552, 32768, 64, 256
SOURCE = with_strength(Source(20.1, 0.0, 1.0, 0.5, START + SECONDS // 2, 1.0, 0.8), 6, T_FFT)
ALWAYS = np.ones(SECONDS, bool)
FIRST_HALF = np.arange(SECONDS) < SECONDS / 2
CONFIG = {
    "output": "out",
    "datasets": {name: {"format": "strain", "files": f"{name[0]}-*"} for name in ("H1", "L1")},
    "injections": "fake.cff",
    "search": {
        "frequency": [20.0, 20.2],
        "spindown": [0, 0],
        "t_fft": T_FFT,
        "statistic": "peaks",
        "sky": {"ra": SOURCE.ra, "dec": SOURCE.dec, "radius": 0},
    },
}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = {"Alpha": SOURCE.ra, "Delta": SOURCE.dec, "Freq": SOURCE.frequency}
    values |= {"refTime": SOURCE.ref_time, "h0": SOURCE.h0, "cosi": SOURCE.cos_iota, "psi": 0}
    Path("fake.cff").write_text("".join(f"{key} = {value}\n" for key, value in values.items()))


def write(detector, present, flagged):
    """Strain with the source in some seconds, and with some flagged as having injections."""
    wave = strain.waveform(SOURCE, detector, START, SECONDS, RATE) * present.repeat(RATE)
    samples = strain.white_noise(SECONDS, RATE, seed=ord(detector[0])) + wave
    strain.write_hdf5(Path(), detector, START, RATE, samples, injected=flagged)


def test_at_gw150914_only_livingston_had_injections():
    found = {
        path.name: injected_seconds(open_strain(str(path), quality=None)).tolist()
        for path in data("strain").glob("?-?1_LOSC_4*")
    }
    assert found == {
        "H-H1_LOSC_4_V2-1126259446-32.hdf5": [],
        "H-H1_LOSC_4_V2-1126259446-32.gwf": [],
        "L-L1_LOSC_4_V2-1126259446-32.hdf5": [[1126259446, 1126259478]],
    }


def test_frames_tell_of_injections_and_a_gap_has_none():
    channels = {
        "H1:LOSC-STRAIN": strain.white_noise(6, RATE),
        "H1:LOSC-DQMASK": np.array([127, 127, 127, 0, 127, 127], "i4"),
        "H1:LOSC-INJMASK": np.array([31, 23, 23, 0, 8, 7], "i4"),
    }
    file = open_strain(lal.write_frames("a.gwf", [(START, 6, channels)]), quality=None)
    assert (injected_seconds(file) - START).tolist() == [[1, 3], [5, 6]]


@pytest.mark.system
@pytest.mark.parametrize("flagged", [~ALWAYS, None], ids=["off", "unsaid"])
def test_a_track_is_vetoed_only_in_the_ffts_that_may_hold_it(flagged):
    write("H1", FIRST_HALF, FIRST_HALF)
    write("L1", ~ALWAYS, flagged)
    jobs = run_jobs(CONFIG, "peakmap")
    for name, end in (("H1", START + SECONDS / 2), ("L1", np.inf if flagged is None else 0)):
        peakmap = read_peakmap(jobs.products.peakmap(name, jobs.plan.spans[0]))
        ours = peakmap.vetoes[peakmap.vetoes["cause"] == Cause.HARDWARE_INJECTION]
        assert ours["rows"][:, 0].tolist() == np.flatnonzero(peakmap.start < end).tolist()


@pytest.mark.system
@pytest.mark.parametrize("injected", [True, False])
def test_a_source_on_a_listed_track_is_an_injection_only_if_they_were_on(injected):
    for name in ("H1", "L1"):
        write(name, ALWAYS, ALWAYS & injected)
    run_jobs(changed(CONFIG, vetoes__injections=not injected), "injections")
    (row,) = table(".", "out/injections.parquet")
    assert [each["injection"] for each in survivors(".")] == [row["name"] if injected else ""]
    assert row["found"] == injected
    if not injected:
        assert row["expected_two_f"] == 4
        assert row["note"] == "not injected into these data; off in H1; off in L1"


@pytest.mark.system
def test_the_expected_two_f_is_the_one_measured_when_injections_were_partly_off():
    write("H1", ALWAYS, ALWAYS)
    write("L1", FIRST_HALF, FIRST_HALF)
    run_jobs(CONFIG, "injections")
    (row,) = table(".", "out/injections.parquet")
    assert row["two_f"] == pytest.approx(row["expected_two_f"], abs=4 * 2 * row["two_f"] ** 0.5)
    assert row["note"].endswith("veto; on for 50.0% of the time in L1")


@pytest.mark.parametrize(
    ("searched", "spindown2", "outside"),
    [
        (None, 1e-22, False),
        (None, 1e-16, True),
        ((0, 2e-16), 1e-16, False),
        ((1e-16, 2e-16), 0, True),
    ],
)
def test_a_second_spindown_may_lie_outside_the_search(searched, spindown2, outside):
    """Over half of 100 days, 1e-16 Hz/s^2 moves a track by eight bins."""
    settings = Grid(spindown=(-1e-9, 0), second_spindown=searched)
    grid = SearchGrid(settings, (20, 21), 8192, (START, START + 100 * DAY), START + 50 * DAY)
    reasons = why_unsearched(replace(SOURCE, spindown2=spindown2), grid)
    assert reasons == ["outside the second spin-downs searched"] * outside
