"""`statistic: coherent` through the commands."""

import csv

import pytest
import yaml

from fhough.errors import InputError
from fhough.physics.source import Source
from fhough.plan.resolve.starter import starter_config
from fhough.sfdb.simulation import simulate

from support import strain
from support.lal import write_sfts
from support.simulation import DAY, START, span, with_strength
from support.workflow import (
    SIGNAL,
    SMALL,
    changed,
    fhough,
    jobs_for,
    pending,
    run,
    survivors,
    table,
)

CONFIG = changed(
    SMALL,
    search__statistic="coherent",
    search__frequency=[47.85, 48],
    datasets__L1__noise=1.4e-23,
    datasets__L1__start=START + DAY,
    limits={"compute": True, "injections": 40},
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    run(folder := tmp_path_factory.mktemp("coherent"), CONFIG)
    return folder


@pytest.mark.system
def test_the_signal_is_the_only_survivor_with_each_detectors_ratio(folder):
    (row,) = survivors(folder)
    assert row["frequency"] == pytest.approx(SIGNAL["frequency"], abs=1e-4)
    assert row["coherent_cr"] > row["cr"] > row["cr_H1"] > row["cr_L1"] > 0
    assert any(other["deep_cr"] for other in table(folder))
    page = (folder / "out/report.html").read_text()
    assert "Kept for the second stage" in page
    assert "Coherent CR" in page


@pytest.mark.system
def test_the_limit_and_both_predictions_agree(folder):
    (limit,) = table(folder, "out/upper_limits.parquet")
    assert limit["h0"] == pytest.approx(limit["h0_predicted"], abs=4 * limit["h0_error"])
    fhough(folder, "sensitivity", "search.yaml")
    (band,) = csv.DictReader((folder / "out/sensitivity.csv").read_text().splitlines())
    assert float(band["h0_population"]) == pytest.approx(limit["h0_predicted"], rel=0.05, abs=0)


@pytest.mark.system
def test_only_what_is_missing_or_changed_is_redone(folder):
    assert "second stage" in fhough(folder, "plan", "search.yaml")
    assert not pending(folder, CONFIG)
    power = pending(folder, changed(CONFIG, search__statistic="power"))
    assert (power["hough"], power["peakmap"], power["ffts"]) == (2, 0, 0)
    (patch,) = folder.glob("out/hough/*/coherent/*.parquet")
    kept = patch.rename(folder / "kept")
    assert pending(folder, CONFIG)["hough"] == 1
    assert "47.85" in fhough(folder, "status", "search.yaml", status=1)
    kept.rename(patch)


def test_one_detectors_data_are_taken_once():
    again = CONFIG["datasets"]["H1"] | {"detector": "H1"}
    with pytest.raises(InputError, match=r"datasets\.again: .* datasets\.H1, and both are of H1"):
        jobs_for(changed(CONFIG, datasets__again=again))
    later = again | {"start": START + 7 * DAY, "end": START + 9 * DAY}
    plan = jobs_for(changed(CONFIG, datasets__again=later)).plan
    assert plan.search_grid("coherent", (47.85, 48)).interval == (START, START + 9 * DAY)


def test_init_recommends_it_where_it_can_run(tmp_path):
    for name in ("H1", "L1"):
        sfdb = simulate(name, span(1), (50, 50.5), 1800, 1e-23, interlaced=False)
        write_sfts(tmp_path / f"{name}.sft", sfdb)
    config = yaml.safe_load(starter_config([str(tmp_path)], None, "first"))
    assert config["search"]["statistic"] == "coherent"
    assert list(jobs_for(config).plan.searches) == ["coherent"]


@pytest.mark.system
def test_strain_and_sfts_of_a_short_run_add_up_in_phase(tmp_path):
    start, seconds, rate = 1238167552 + 37, 32768, 64
    source = with_strength(Source(20.1, -1e-9, 1.0, 0.5, start + seconds / 2, 1.0, 0.8), 3, 256)
    samples = strain.white_noise(seconds, rate) + strain.waveform(
        source, "H1", start, seconds, rate
    )
    strain.write_hdf5(tmp_path, "H1", start, rate, samples)
    live = [[start + 100, start + seconds]]
    sfts = simulate("L1", live, (18, 22), 600, 1e-23, [source], interlaced=False)
    write_sfts(tmp_path / "L1.sft", sfts)
    datasets = {
        "H1": {"format": "strain", "files": "*.hdf5"},
        "L1": {"format": "sft", "files": "*.sft"},
    }
    search = {
        "frequency": [20, 20.3],
        "spindown": [-1e-9, 0],
        "t_fft": 256,
        "statistic": "coherent",
    }
    run(tmp_path, {"output": "out", "datasets": datasets, "search": search})
    (row,) = survivors(tmp_path)
    assert row["frequency"] == pytest.approx(source.frequency, abs=0.1 / 256)
    assert row["coherent_cr"] > 1.2 * row["cr"]  # in phase they give up to the root of 2 more
