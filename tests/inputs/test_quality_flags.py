"""Which seconds of GWOSC's strain a search takes."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from fhough.inputs.strain.files import open_strain
from fhough.plan.progress.summary import as_text, summarise

from support import data
from support.lal import write_frames
from support.strain import strain_in, white_noise, write_hdf5, write_text
from support.workflow import SMALL, changed, jobs_for

O3, O4, SECONDS, RATE = 1238166018, 1369000000, 32, 64
SAMPLES = white_noise(SECONDS, RATE)
NAMES = ["DATA", "CBC_CAT1", "CBC_CAT2", "CBC_CAT3", "BURST_CAT1", "BURST_CAT2", "BURST_CAT3"]
NAMES += ["STOCH_CAT1", "CW_CAT1"]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(kind, start, bits):
    """A file with so many flags, in which second k fails flag k."""
    mask = np.full(SECONDS, 2**bits - 1, "i4")
    mask[:bits] -= 2 ** np.arange(bits, dtype="i4")
    if kind == "hdf5":
        return write_hdf5(Path(), "H1", start, RATE, SAMPLES, mask, NAMES[:bits])
    channels = {"H1:GWOSC-4KHZ_R1_STRAIN": SAMPLES, "H1:GWOSC-4KHZ_R1_DQMASK": mask}
    return write_frames(f"{start}.gwf", [(start, SECONDS, channels)])


def taken(files, **keys):
    """The seconds that a job finds missing, and the plan's text."""
    datasets = {"H1": {"format": "strain", "files": files} | keys}
    search = {"frequency": [20, 21], "spindown": [0, 0], "t_fft": 4}
    jobs = jobs_for({"output": "out", "datasets": datasets, "search": search})
    ours = jobs.plan.datasets["H1"]
    strain = strain_in(ours.files, np.array(ours.segments), None, ours.settings.quality)
    gaps = np.isnan(strain.read(*map(int, ours.interval))[::RATE])
    return np.flatnonzero(gaps).tolist(), as_text(summarise(jobs))


@pytest.mark.parametrize("kind", ["hdf5", "gwf"])
@pytest.mark.parametrize(
    ("start", "bits", "flag"), [(O3, 7, "CBC_CAT1"), (O4, 9, "CW_CAT1"), (O4, 7, "CBC_CAT1")]
)
def test_the_best_category_1_flag_is_required_unless_the_config_says(kind, start, bits, flag):
    path = write(kind, start, bits)
    gaps, text = taken(path)
    assert gaps == [0, NAMES.index(flag)]
    assert f"quality: requiring DATA and {flag} in 1 file" in text
    assert taken(path, quality=["DATA"])[0] == [0]
    assert taken(path, quality="burst_cat2")[0] == [5]


def test_each_file_of_a_dataset_has_its_own_flags():
    plain = write_text("a.txt", "H1", O4 + 2 * SECONDS, RATE, SAMPLES)
    gaps, text = taken([write("gwf", O4, 7), write("hdf5", O4 + SECONDS, 9), plain])
    assert gaps == [0, 1, SECONDS, SECONDS + 8]
    assert text.count("quality: ") == 3
    assert "quality: no flags in 1 file" in text


def test_a_real_frame_has_the_flags_that_its_hdf5_twin_names():
    twin = data("strain/H-H1_LOSC_4_V2-1126259446-32.hdf5")
    frame = open_strain(str(twin.with_suffix(".gwf")), quality=["CBC_CAT1"])
    with h5py.File(twin) as file:
        for mask, place in ((frame.quality, "simple/DQ"), (frame.injections, "injections/Inj")):
            names = tuple(file[f"quality/{place}Shortnames"].asstr())
            assert mask.names == names[: len(mask.names)]
            assert np.array_equal(mask.values, file[f"quality/{place}mask"])


def test_any_format_may_ask_for_data():
    jobs_for(changed(SMALL, datasets__H1__quality=["DATA"]))
