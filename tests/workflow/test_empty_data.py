"""Empty, dead and disturbed data are reported as such. The jobs run in this process."""

import csv
from pathlib import Path

import numpy as np
import pytest

from fhough.errors import InputError
from fhough.physics.source import Source
from fhough.plan.jobs.reading import signals
from fhough.plan.model import STRETCH
from fhough.sfdb.simulation import simulate

from support import lal, strain
from support.paper import ecsv_rows
from support.simulation import span
from support.workflow import SIGNAL, SMALL, changed, jobs_for, run_jobs, survivors, table

RATE, START = 64, 2362 * STRETCH


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.system
def test_an_empty_chunk_is_noted_and_an_empty_dataset_refused(capsys):
    search = {"frequency": [20, 20.5], "spindown": [0, 0], "t_fft": 128}
    config = {
        "output": "out",
        "datasets": {"H1": {"format": "strain", "files": "*.hdf5"}},
        "search": search,
    }
    strain.write_hdf5(Path(), "H1", START + 1000, RATE, np.full(4096 * RATE, np.nan))
    with pytest.raises(InputError, match=r"datasets\.H1: has no live time at 0-128 Hz"):
        run_jobs(config)
    assert not Path("out/sfdb/H1/block0-128.parquet").exists()

    strain.write_hdf5(Path(), "H1", START + STRETCH + 5000, RATE, strain.white_noise(8192, RATE))
    capsys.readouterr()
    run_jobs(config)
    assert f"no live time in the chunk at GPS {START}" in capsys.readouterr().err
    assert "20,20.5,128,searched" in Path("out/bands.csv").read_text().replace(".0,", ",")


@pytest.mark.system
def test_a_band_that_lines_cover_says_so_and_has_no_limit():
    Path("lines.txt").write_text("40 60\n")
    changes = {
        "datasets__L1__lines": "lines.txt",
        "search__statistic": "power",
        "limits__compute": True,
    }
    run_jobs(changed(SMALL, **changes))
    warning = "No usable data in L1: 47.85-48.15 Hz."
    assert Path("out/summary.txt").read_text().startswith(warning)
    assert warning in Path("out/report.html").read_text()
    assert [(row["status"], row["h0"]) for row in table(".", "out/upper_limits.parquet")] == [
        ("no data", None)
    ] * 2
    assert not ecsv_rows("out/paper/upper_limits.ecsv")
    (star,) = (row for row in table(".") if row["status"] == "survived")  # loud in H1 alone
    assert star["frequency"] == pytest.approx(47.93, abs=1e-4)
    assert (47.85, 48.15, "no data", None) in [
        tuple(row.values()) for row in ecsv_rows("out/paper/excluded.ecsv")
    ]
    assert "No band has an upper limit" in Path("out/paper/methods.tex").read_text()


def test_power_runs_from_the_data_to_the_report():
    run_jobs(changed(SMALL, search__statistic="power", search__frequency=[47.85, 48]))
    assert [row["status"] for row in table(".")][:2] == ["survived", "vetoed"]
    assert "Cells of power" in Path("out/report.html").read_text()


@pytest.mark.system
def test_dead_sfts_are_listed_and_change_no_candidate_or_limit(capsys):
    source = Source(**SIGNAL, ref_time=1238166018 + 3 * 86400)
    config = changed(
        SMALL,
        signals=None,
        search__t_fft=None,
        search__frequency=[47.85, 48],
        # The signal hides injections in a tenth of so narrow a band, so 95% would be a coin's toss.
        limits={"compute": True, "injections": 40, "confidence": 0.8},
    )
    for output in ("dead", "without"):
        for name in ("H1", "L1"):
            sfts = simulate(name, span(6), (47.7, 48.2), 1800, 1e-23, [source], interlaced=False)
            dead = np.r_[20, 100:108, 200:205] + 3 * (name == "L1")
            sfts.data[dead] *= np.sqrt(np.resize([1 / 30, 1e-3, 0], (len(dead), 1)))
            kept = np.setdiff1d(np.arange(len(sfts.start)), dead if output == "without" else [])
            path = lal.write_sfts(f"{output}-{name}.sft", sfts.rows(kept))
            config["datasets"][name] = {"format": "sft", "files": path}
        run_jobs(config | {"output": output})
    for name in ("candidates", "upper_limits"):
        assert table(".", f"dead/{name}.parquet") == table(".", f"without/{name}.parquet")
    assert table(".", "dead/candidates.parquet")[0]["status"] == "survived"
    assert table(".", "dead/upper_limits.parquet")[0]["status"] == "limit"
    times = f"{sfts.start[103]:.0f} to {sfts.start[111]:.0f}"
    assert f"dropped dead FFTs at GPS {times}" in capsys.readouterr().err
    assert f"GPS {times.replace(' to ', chr(0x2013))}" in Path("dead/report.html").read_text()
    assert Path("dead/vetoes.csv").read_text().count("dead_stretch") == 6
    (band,) = csv.DictReader(Path("dead/bands.csv").read_text().splitlines())
    assert float(band["dead_H1"]) == pytest.approx(14 / len(sfts.start), abs=1e-4)
    assert float(band["usable_H1"]) <= 1 - float(band["dead_H1"])
    assert "Dropped as dead: 4.88% of L1 at 47.85-48 Hz" in Path("dead/summary.txt").read_text()
    assert "dead" not in Path("without/summary.txt").read_text()


@pytest.mark.system
def test_the_days_of_a_better_detector_find_a_star_as_well_with_the_others_as_alone():
    start, day = 1238112018, 86400
    source = Source(100.05, -3e-10, 1.25, 0.4, start + 5 * day, h0=5e-25, cos_iota=0.5)
    files = [
        lal.write_sfts(
            f"{asd}.sft",
            simulate("H1", span(*days), (99.5, 100.7), 1800, asd, [source], interlaced=False),
        )
        for asd, days in ((2e-23, (8, start)), (4.5e-24, (2, start + 8 * day)))
    ]
    search = {"frequency": [100, 100.1], "spindown": [-1e-9, 1e-10]}
    search["sky"] = {"ra": 1.2, "dec": 0.45, "radius": 0.3}
    for output, ours in (("both", files), ("late", files[1:])):
        datasets = {"H1": {"format": "sft", "files": ours}}
        run_jobs({"output": output, "datasets": datasets, "search": search})
    (both,), (late,) = survivors(".", "both"), survivors(".", "late")
    assert both["two_f"] > late["two_f"] > 150
    assert "dead" not in Path("both/summary.txt").read_text()


@pytest.mark.system
def test_a_rehearsal_has_its_flaws_and_a_survivor_outside_the_range_marks_the_limit():
    start = 1238166018
    flaws = {"frequency": 47.8495, "h0": 2e-24, "end": start + 9 * 86400, "phase_wander": 0.5}
    flaws |= {"second_spindown": 1e-20, "glitches": [{"time": start + 86400, "size": 1e-9}]}
    config = changed(
        SMALL,
        signals=[SIGNAL | flaws],
        search__frequency=[47.85, 47.95],
        limits={"compute": True, "injections": 40},
    )
    for dataset in config["datasets"].values():
        dataset.update(disturbed=True, end=start + 14 * 86400)
    config["datasets"]["L1"]["calibration"] = {"amplitude": 0.06, "phase": 0.17}
    jobs = jobs_for(config)
    first, second = (signals(jobs.plan, name, (47.85, 47.95))[0] for name in ("H1", "L1"))
    assert (second.h0 / first.h0, second.phase - first.phase) == pytest.approx((1.06, 0.17))
    assert first.flaws.glitches[0] == pytest.approx((start + 86400, 4.785e-8), rel=1e-3)
    run_jobs(config)
    (row,) = survivors(".")
    assert row["frequency"] < 47.85
    assert row["power_end"] == pytest.approx(flaws["end"], abs=86400)
    assert table(".", "out/upper_limits.parquet")[0]["survivors"] == 1
    assert "Its power came from 2019-04-01 to 2019-04-1" in Path("out/report.html").read_text()
    assert "NOT FOUND" not in Path("out/summary.txt").read_text()


@pytest.mark.system
def test_the_ar_estimate_is_an_option_and_its_blind_band_is_marked():
    frequencies = np.linspace(47, 49, 2001)
    asd = 1e-23 * np.sqrt(1 + 30 / (1 + ((frequencies - 47.96) / 0.01) ** 2))
    np.savetxt("asd.txt", np.column_stack([frequencies, asd]))
    config = changed(
        SMALL,
        signals=None,
        search__frequency=[47.85, 48],
        search__t_fft=4096,
        search__noise_level="ar",
        followup__per_band=0,
    )
    for dataset in config["datasets"].values():
        dataset.update(noise=None, asd="asd.txt")
    run_jobs(config)
    assert Path("out/summary.txt").read_text().startswith("Partly blind in H1, L1: 47.85-48 Hz.")
