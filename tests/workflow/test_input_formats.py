"""One stretch of strain with a signal, in each format, as the datasets of one search."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from fhough.physics.source import Source
from fhough.sfdb.database import Sfdb
from fhough.store.product import FORMAT_VERSIONS

from support import lal, strain
from support.simulation import with_strength
from support.workflow import changed, fhough, pending, run, survivors

pytestmark = pytest.mark.system
START, SECONDS, RATE, T_FFT = 1238167552, 65536, 64, 256
SOURCE = with_strength(Source(20.1, -1e-9, 1.0, 0.5, START + SECONDS / 2, 1.0, 0.8), 3, T_FFT)
FILES = {
    "hdf5": ("strain", "*.hdf5"),
    "gwf": ("strain", "*.gwf"),
    "sft": ("sft", "*.sft"),
    "rome": ("sfdb09", "*.SFDB09"),
}
CONFIG = {
    "output": "out",
    "background": {"share": 0},
    "datasets": {
        name: {"detector": "H1", "format": form, "files": files}
        for name, (form, files) in FILES.items()
    },
    "search": {
        "frequency": [20.0, 20.3],
        "spindown": [-1e-9, 0],
        "t_fft": T_FFT,
        "statistic": "peaks",
    },
}


def write_sfts(folder, detector, samples):
    data = np.fft.rfft(samples.reshape(-1, 512 * RATE))[:, 18 * 512 : 22 * 512] / RATE
    starts = START + 512.0 * np.arange(len(data))
    sfts = Sfdb(detector, 512.0, 18 * 512, starts, data, np.ones(len(data)), 0.0, np.empty((0, 2)))
    lal.write_sfts(folder / f"{detector}.sft", sfts)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    samples = strain.white_noise(SECONDS, RATE) + strain.waveform(
        SOURCE, "H1", START, SECONDS, RATE
    )
    samples[1000 * RATE] += 5e-21
    for k, half in enumerate(np.split(samples, 2)):
        start = START + k * SECONDS // 2
        strain.write_hdf5(folder, "H1", start, RATE, half)
        lal.write_frame(
            folder / f"H-TEST-{start}-{SECONDS // 2}.gwf", "H1:STRAIN", start, RATE, half
        )
    strain.write_sfdb09(folder / "H1.SFDB09", "H1", START, RATE, samples, T_FFT)
    write_sfts(folder, "H1", samples)
    run(folder, CONFIG)
    return folder


def test_every_format_gives_the_signal_the_same_critical_ratio(folder):
    row = survivors(folder)[0]  # there are others: the datasets share their noise too
    ratios = [row[f"cr_{name}"] for name in FILES]
    assert row["n_datasets"] == 4
    assert row["frequency"] == pytest.approx(SOURCE.frequency, abs=0.1 / T_FFT)
    assert min(ratios) > 10
    assert max(ratios) < 1.1 * min(ratios)


def test_the_glitch_is_listed(folder):
    with (folder / "out/glitches/hdf5/0-128.csv").open() as file:
        events = list(csv.DictReader(file))
    assert float(max(events, key=lambda e: float(e["deviations"]))["start"]) == pytest.approx(
        START + 1000, abs=1
    )


def test_widening_the_range_repeats_nothing(folder):
    wider = pending(folder, changed(CONFIG, search__frequency=[20.0, 20.9]))
    assert (wider["strain"], wider["ffts"], wider["hough"]) == (0, 2, 4)  # only the new span's


def test_new_glitch_settings_rerun_only_what_came_from_strain(folder):
    again = pending(folder, changed(CONFIG, glitches__threshold=8))
    assert (again["strain_index"], again["ffts"], again["hough"]) == (2, 0, 2)


def test_a_lost_chunk_is_made_again_only_if_a_job_needs_it(folder, tmp_path):
    lost = [next(folder.glob(f"out/{name}")) for name in ("sfdb/gwf/*/*.h5", "followup/*")]
    try:
        for path, chunks in zip(lost, (0, 1), strict=True):
            path.rename(tmp_path / path.name)
            assert pending(folder, CONFIG)["strain"] == chunks
    finally:
        for path in (path for path in lost if not path.exists()):
            (tmp_path / path.name).rename(path)


def test_inspect_describes_inputs_and_products(folder):
    inputs = [next(folder.glob(files)) for _, files in FILES.values()]
    products = ["out/sfdb/sft/20-20.3.h5", "out/peakmaps/gwf/20-20.3.h5"]
    output = fhough(folder, "inspect", *inputs, *products, "out/candidates.parquet")
    assert output.count("detector:   H1") == 6
    levels = [float(line.split()[1]) for line in output.splitlines() if "noise:" in line]
    assert levels == pytest.approx([1e-23] * 6, rel=0.1, abs=0)
    for kind in ("sfdb", "peakmap", "results"):
        assert f"{kind}, format version {FORMAT_VERSIONS[kind]}," in output


def test_init_fills_in_a_config_that_can_be_planned(folder):
    fhough(folder, "init", "*.hdf5", "H1.sft", "--config", "first.yaml")
    assert "The whole range is covered" in fhough(folder, "plan", "first.yaml")
    assert "exists already" in fhough(folder, "init", "H1.sft", "-o", "first.yaml", status=2)


@pytest.mark.validate
def test_every_format_adds_up_in_phase_in_long_segments(tmp_path):
    samples = {
        name: strain.white_noise(2 * SECONDS, RATE, seed=seed)
        + strain.waveform(replace(SOURCE, h0=SOURCE.h0 / 3), name, START, 2 * SECONDS, RATE)
        for seed, name in enumerate(("H1", "L1", "V1"))
    }
    strain.write_hdf5(tmp_path, "H1", START, RATE, samples["H1"])
    strain.write_sfdb09(tmp_path / "L1.SFDB09", "L1", START, RATE, samples["L1"], T_FFT)
    write_sfts(tmp_path, "V1", samples["V1"])
    forms = dict(zip(samples, ("hdf5", "rome", "sft"), strict=True))
    datasets = {
        name: dict(zip(("format", "files"), FILES[form], strict=True))
        for name, form in forms.items()
    }
    sky = {"ra": SOURCE.ra, "dec": SOURCE.dec, "radius": 0}
    search = {"statistic": "coherent", "t_fft": 24576, "sky": sky, "ref_time": SOURCE.ref_time}
    config = CONFIG | {"datasets": datasets, "search": CONFIG["search"] | search}
    run(tmp_path, config)
    (row,) = survivors(tmp_path)
    assert row["frequency"] == pytest.approx(SOURCE.frequency, abs=4 * row["frequency_error"])
    # Were one detector out of phase, the joint fit would lose a third or more.
    assert row["two_f"] > sum(row[f"two_f_{name}"] for name in samples) - 30
    assert row["coherent_cr"] > 1.5 * row["cr"]
    again = pending(tmp_path, changed(config, search__t_fft=16384))
    assert (again["strain"], again["ffts"], again["peakmap"], again["hough"]) == (0, 0, 0, 1)
