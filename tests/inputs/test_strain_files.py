import gzip
import itertools
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.signal

from fhough.errors import InputError
from fhough.inputs.strain.files import open_strain
from fhough.plan.resolve.surveys import survey_files
from fhough.sfdb.database import concatenate
from fhough.sfdb.strain import strain_to_ffts

from support import data
from support.lal import write_frame, write_frames
from support.strain import strain_in, white_noise, write_gwpy, write_hdf5, write_text

START, RATE = 1238166018, 64
SAMPLES = white_noise(40, RATE)
ALWAYS = np.array([[0, 2e9]])


def dataset(paths, detector="H1", quality=("DATA",), wanted=ALWAYS, channel=None):
    return strain_in(
        survey_files([str(p) for p in paths], "strain", detector, channel), wanted, channel, quality
    )


def real_ffts(name):
    strain = dataset([data(f"strain/{name}")], name[2:4])
    start = open_strain(str(data(f"strain/{name}"))).start
    return concatenate(
        p for _, p, _ in strain_to_ffts(strain, (start - 8, start + 32), [((124, 516), 8)], 6.0)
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


@pytest.mark.parametrize("kind", ["gwf", "hdf5"])
def test_a_channel_is_found_in_any_letter_case_or_those_present_are_listed(tmp_path, kind):
    series = {"H1:Strain": SAMPLES, "l1:ldas-strain": 2 * SAMPLES, "V1:h_64Hz": 3 * SAMPLES}
    if kind == "gwf":
        path = write_frames(tmp_path / "a.gwf", [(START, 40, series)])
    else:
        path = write_gwpy(tmp_path / "a.hdf5", START, RATE, series)
    for k, (detector, channel) in enumerate([("H1", None), ("L1", None), ("V1", "v1:H_64hz")]):
        found = dataset([path], detector, channel=channel).read(START, START + 40)
        assert np.array_equal(found, (k + 1) * SAMPLES)
    with pytest.raises(InputError, match=r"no channel H1:X; set `channel` to one of H1:Strain, "):
        open_strain(path, "H1:X")
    with pytest.raises(InputError, match="no one strain channel"):
        open_strain(path)


def test_real_frames_of_three_detectors():
    path = str(data("strain/HLV-HW100916-968654552-1.gwf"))
    assert open_strain(path, detector="L1").channel == "L1:LDAS-STRAIN"
    assert open_strain(path, "V1:h_16384Hz").rate == 16384


@pytest.mark.parametrize("seed", range(8))
def test_frames_may_have_any_lengths_and_be_empty_or_missing(tmp_path, seed):
    random = np.random.default_rng(seed)
    edges = [0, *sorted(random.choice(np.arange(1, 40), 6, replace=False).tolist()), 40]
    empty, missing = seed % 7, 1 + seed % 5
    samples = SAMPLES.astype(["f8", "f4"][seed % 2])
    frames, expected = [], np.full(len(samples), np.nan)
    for k, (first, end) in enumerate(itertools.pairwise(edges)):
        ours = slice(first * RATE, end * RATE)
        if k != missing:
            frames.append(
                (START + first, end - first, {"H1:STRAIN": samples[ours]} if k != empty else {})
            )
            expected[ours] = samples[ours] if k != empty else np.nan
    strain = dataset([write_frames(tmp_path / "a.gwf", frames)])
    assert np.array_equal(strain.read(START, START + 40), expected, equal_nan=True)
    assert np.array_equal(
        strain.read(START + 9, START + 30), expected[9 * RATE : 30 * RATE], equal_nan=True
    )


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ((START + 20, 20, {"H1:STRAIN": SAMPLES}), "at 128 Hz"),
        ((START + 10, 40, {"H1:STRAIN": SAMPLES}), "overlap"),
        ((START + 20, 40, {"H1:STRAIN": np.ones(len(SAMPLES), "i4")}), "not of real numbers"),
    ],
)
def test_frames_that_do_not_fit_together_are_refused(tmp_path, second, cause):
    path = write_frames(
        tmp_path / "a.gwf", [(START, 20, {"H1:STRAIN": SAMPLES[: 20 * RATE]}), second]
    )
    with pytest.raises(InputError, match=f"a.gwf.*{cause}"):
        dataset([path]).read(START, START + 40)


def test_hdf5_without_a_time_series_is_refused_as_that(tmp_path):
    path = write_gwpy(tmp_path / "asd.hdf5", 0, 8, {"H1:STRAIN": SAMPLES})
    with h5py.File(path, "a") as file:
        file["H1:STRAIN"].attrs["xunit"] = "Hz"
    with pytest.raises(InputError, match="holds no time series"):
        open_strain(path)


def test_a_line_lost_from_long_text_is_noticed_before_its_samples_are_used(tmp_path):
    path = Path(write_text(tmp_path / "a.txt", "H1", START, 4096, white_noise(16, 4096)))
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:10] + lines[11:]))
    with pytest.raises(InputError, match="is truncated: it has 65,535 of the 65,536"):
        dataset([path]).read(START, START + 1)


def test_every_format_gives_the_same_samples(tmp_path):
    text = Path(write_text(tmp_path / "a.txt", "H1", START, RATE, SAMPLES))
    (tmp_path / "b.txt.gz").write_bytes(gzip.compress(text.read_bytes()))
    (tmp_path / "c.txt").write_bytes(text.read_text().replace("\n", "\r\n\r\n").encode("utf-16"))
    write_frame(tmp_path / "d.gwf", "H1:TEST-STRAIN", START, RATE, SAMPLES)
    write_hdf5(tmp_path, "H1", START, RATE, SAMPLES)
    write_gwpy(tmp_path / "e.h5", START, RATE, {"Strain": SAMPLES})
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
