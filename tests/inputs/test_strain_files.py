import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.signal

from fhough.errors import InputError
from fhough.inputs.strain.dataset import strain_of
from fhough.inputs.strain.files import open_strain
from fhough.plan.resolve.datasets import survey_files
from fhough.sfdb.database import concatenate
from fhough.sfdb.strain import strain_to_ffts

from support import data
from support.lal import write_frame
from support.strain import white_noise, write_hdf5, write_text

START, RATE = 1238166018, 64
SAMPLES = white_noise(40, RATE)
ALWAYS = np.array([[0, 2e9]])


def dataset(paths, detector="H1", quality=("DATA",), wanted=ALWAYS, channel=None):
    return strain_of(
        survey_files([str(p) for p in paths], "strain", detector, channel), wanted, channel, quality
    )


def real_ffts(name):
    strain = dataset([data(f"strain/{name}")], name[2:4])
    start = open_strain(str(data(f"strain/{name}"))).start
    return concatenate(
        p for p, _ in strain_to_ffts(strain, (start - 8, start + 32), (124, 516), 8, 6.0)
    )


@pytest.mark.parametrize(
    "name",
    [
        "H-H1_LOSC_4_V2-1126259446-32.hdf5",
        "H-H1_LOSC_16_V1-1126259446-32.hdf5",
        "L-L1_LOSC_4_V2-1126259446-32.hdf5",
        "V-V1_GWOSC_4KHZ_R1-1186741846-32.txt.gz",
    ],
)
def test_real_strain_has_welchs_noise_level(name):
    path = data(f"strain/{name}")
    if name.endswith("gz"):
        samples = np.loadtxt(path)
    else:
        with h5py.File(path) as file:
            samples = file["strain/Strain"][:]
    f, welch = scipy.signal.welch(samples, len(samples) // 32, nperseg=len(samples) // 8)
    sfdb = real_ffts(name)
    ours = sfdb.periodogram()[:, (sfdb.frequencies > 140) & (sfdb.frequencies < 160)].mean()
    assert np.sqrt(ours / welch[(f > 140) & (f < 160)].mean()) == pytest.approx(1, abs=0.1)


def test_real_hdf5_and_frame_give_the_same_ffts():
    first, second = (real_ffts(f"H-H1_LOSC_4_V2-1126259446-32.{end}") for end in ("hdf5", "gwf"))
    assert len(first.start) >= 7
    assert np.array_equal(first.data, second.data)


def test_a_wrong_channel_lists_those_present():
    path = str(data("strain/HLV-HW100916-968654552-1.gwf"))
    assert open_strain(path, detector="L1").detector == "L1"
    assert open_strain(path, "V1:h_16384Hz").rate == 16384
    with pytest.raises(
        InputError, match=r"HLV.*no channel H1:X.*H1:LDAS-STRAIN, L1:LDAS-STRAIN, V1"
    ):
        open_strain(path, "H1:X")


def test_every_format_gives_the_same_samples(tmp_path):
    text = Path(write_text(tmp_path / "a.txt", "H1", START, RATE, SAMPLES))
    (tmp_path / "b.txt.gz").write_bytes(gzip.compress(text.read_bytes()))
    (tmp_path / "c.txt").write_bytes(text.read_text().replace("\n", "\r\n\r\n").encode("utf-16"))
    write_frame(tmp_path / "d.gwf", "H1:TEST-STRAIN", START, RATE, SAMPLES)
    write_hdf5(tmp_path, "H1", START, RATE, SAMPLES)
    for path in tmp_path.iterdir():
        assert np.array_equal(dataset([path]).read(START + 3, START + 40), SAMPLES[3 * RATE :]), (
            path
        )


def test_gaps_come_from_nan_zeros_flags_segments_and_missing_files(tmp_path):
    samples, mask = SAMPLES.copy(), np.full(40, 3, "u4")
    samples[2 * RATE : 3 * RATE], samples[4 * RATE : 5 * RATE], mask[[6, 8]] = np.nan, 0, [2, 1]
    paths = [write_hdf5(tmp_path, "H1", START + offset, RATE, samples, mask) for offset in (0, 41)]
    wanted = np.array([[START + 1, START + 43]])

    def gaps(quality):
        read = dataset(paths, quality=quality, wanted=wanted).read(START, START + 44)
        return np.flatnonzero(np.isnan(read[::RATE])).tolist()

    assert gaps(["DATA"]) == [0, 2, 4, 6, 40, 43]
    assert gaps(["data", "cbc_cat1"]) == [0, 2, 4, 6, 8, 40, 43]
    with pytest.raises(InputError, match="no quality flag CW; it has DATA, CBC_CAT1"):
        gaps(["CW"])


@pytest.mark.parametrize("kind", ["hdf5", "gwf", "txt", "txt.gz"])
def test_a_truncated_file_is_refused_by_name(tmp_path, kind):
    if kind == "hdf5":
        path = write_hdf5(tmp_path, "H1", START, RATE, SAMPLES)
    elif kind == "gwf":
        path = write_frame(tmp_path / "a.gwf", "H1:TEST-STRAIN", START, RATE, SAMPLES)
    else:
        path = write_text(tmp_path / f"a.{kind}", "H1", START, RATE, SAMPLES)
    raw = Path(path).read_bytes()
    Path(path).write_bytes(raw[: len(raw) // 2])
    with pytest.raises(InputError, match=Path(path).name):
        dataset([path]).read(START, START + 40)


def test_a_wrong_detector_rate_or_repeated_time_is_refused(tmp_path):
    first = write_hdf5(tmp_path, "H1", START, RATE, SAMPLES)
    with pytest.raises(InputError, match=r"L-L1_TEST.*is from L1, not H1"):
        dataset([first, write_hdf5(tmp_path, "L1", START + 40, RATE, SAMPLES)])
    with pytest.raises(InputError, match=r"1238166057-40.*give each time once"):
        dataset([first, write_hdf5(tmp_path, "H1", START + 39, RATE, SAMPLES)])
    with pytest.raises(InputError, match=r"1238166058-20.*sample rate is 128"):
        dataset([first, write_hdf5(tmp_path, "H1", START + 40, 2 * RATE, SAMPLES)]).read(
            START, START + 50
        )
