from dataclasses import replace
from pathlib import Path

import lalpulsar
import numpy as np
import pytest

from fhough.errors import InputError
from fhough.inputs.ffts.dataset import fft_parts, read_ffts
from fhough.inputs.survey import Survey
from fhough.sfdb.database import concatenate
from fhough.sfdb.simulation import simulate

from support.lal import as_version_2, write_sfts
from support.simulation import span
from support.strain import white_noise, write_sfdb09

SFDB = simulate("H1", span(0.5), (100, 100.2), 1800, 1e-23, interlaced=False)


def columns(first, end):
    return replace(SFDB, first_bin=SFDB.first_bin + first, data=SFDB.data[:, first:end])


def test_files_split_in_time_and_frequency_join_up(tmp_path):
    paths = [
        write_sfts(tmp_path / f"{k}{j}.sft", columns(*bins).rows(rows))
        for k, bins in enumerate([(0, 200), (190, None)])
        for j, rows in enumerate([slice(1, None, 2), slice(0, None, 2)])
    ]
    found = read_ffts(paths, 100.05, 100.15)
    assert found.start.tolist() == SFDB.start.tolist()
    assert found.first_bin == SFDB.first_bin + 90
    assert np.array_equal(found.data, SFDB.data[:, 90:][:, : found.data.shape[1]])
    assert found.frequencies[-1] >= 100.15


@pytest.mark.parametrize("name", ["a b.sft", "a[1]*;.sft", "$(x)'\"{y}.sft"])
def test_any_file_name_is_just_a_name(tmp_path, name):
    Path(write_sfts(tmp_path / "plain.sft", SFDB)).rename(tmp_path / name)
    assert np.array_equal(read_ffts([tmp_path / name], 100, 100.2).data, SFDB.data)


@pytest.mark.parametrize("tukey", [0, 0.001, 0.5, 1])
def test_the_window_of_version_3_is_kept(tmp_path, tukey):
    path = write_sfts(tmp_path / "a.sft", replace(SFDB, tukey=tukey))
    assert read_ffts(path, 100, 101).tukey == tukey


def test_only_whole_ffts_within_the_segments_are_used(tmp_path):
    wanted = np.array([[SFDB.start[2] - 5, SFDB.start[6] + 900]])
    parts = fft_parts([write_sfts(tmp_path / "a.sft", SFDB)], "sft", (100, 100.1), wanted)
    assert concatenate(parts).start.tolist() == SFDB.start[2:6].tolist()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda raw: raw[:-100], "truncated"),
        (lambda raw: raw[:20], "truncated"),
        (lambda raw: b"", "truncated"),
        (lambda raw: b"x" * 500, "corrupt"),
        (lambda raw: raw[:-9] + bytes([raw[-9] ^ 1]) + raw[-8:], "checksum"),
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, damage, cause):
    path = Path(write_sfts(tmp_path / "bad.sft", SFDB))
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=f"bad.sft.*{cause}"):
        read_ffts([path], 100, 100.2)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (SFDB.rows(slice(3, 5)), "again"),
        (replace(SFDB, detector="L1", start=SFDB.start + 1e6), "L1"),
        (replace(SFDB, t_fft=900.0, start=SFDB.start + 1e6), "900 s"),
        (replace(columns(0, 50), first_bin=SFDB.first_bin + 400), "no file fills"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(tmp_path, other, cause):
    paths = [write_sfts(tmp_path / "a.sft", SFDB), write_sfts(tmp_path / "b.sft", other)]
    with pytest.raises(InputError, match=f"b.sft.*{cause}"):
        read_ffts(paths, 100, 101)


@pytest.mark.parametrize("order", "<>")
def test_version_2_files_agree_with_lal(tmp_path, order):
    made = replace(columns(0, 20).rows(slice(4)), start=SFDB.start[:4] + 0.25)
    path = as_version_2(write_sfts(tmp_path / "a.sft", made), order)
    expected = lalpulsar.LoadSFTs(catalog := lalpulsar.SFTdataFind(path, None), -1, -1)
    found = read_ffts([path], 0, 1000)
    assert catalog.data[0].version == 2
    assert np.array_equal(found.data, [sft.data.data for sft in expected.data])
    assert found.start == pytest.approx([float(sft.epoch) for sft in expected.data], abs=1e-6)
    assert found.frequencies[0] == pytest.approx(expected.data[0].f0)


def shuffled(path, seed):
    blocks = np.frombuffer(Path(path).read_bytes(), np.uint8).reshape(len(SFDB.start), -1)
    Path(path).write_bytes(np.random.default_rng(seed).permutation(blocks).tobytes())
    return path


@pytest.mark.parametrize("seed", range(3))
def test_sfts_out_of_order_are_sorted_and_still_checked(tmp_path, seed):
    path = shuffled(write_sfts(tmp_path / "a.sft", SFDB), seed)
    found, file = read_ffts(path, 100, 100.2), Survey("sft")(path)
    assert found.start.tolist() == SFDB.start.tolist()
    assert np.array_equal(found.data, SFDB.data)
    assert (file.start, file.end) == (SFDB.start[0], SFDB.start[-1] + 1800)
    raw = Path(path).read_bytes()
    Path(path).write_bytes(raw[:-9] + bytes([raw[-9] ^ 1]) + raw[-8:])
    with pytest.raises(InputError, match="wrong checksum"):
        read_ffts(path, 100, 100.2)
    Path(path).write_bytes(raw + raw)
    with pytest.raises(InputError, match=r"a\.sft: holds GPS \d+ twice"):
        Survey("sft")(path)


def test_sfdb09_agrees_with_lal_and_has_the_noise_level(tmp_path):
    path = write_sfdb09(tmp_path / "H1_a.SFDB09", "H1", 1238166018, 64, white_noise(4096, 64), 256)
    expected = lalpulsar.ReadSFDB(10, 20, path, None, None).data[0]
    found = read_ffts([path], 10, 20)
    assert (found.detector, found.tukey, found.t_fft) == ("H1", 0.5, 256)
    assert found.start.tolist() == [float(sft.epoch) for sft in expected.data]
    theirs = np.array([sft.data.data for sft in expected.data])
    assert found.frequencies[0] == expected.data[0].f0
    assert np.abs(found.data[:, : theirs.shape[1]] - theirs).max() < 1e-5 * np.abs(theirs).max()
    assert found.periodogram().mean() / 1e-46 == pytest.approx(1, abs=6 / np.sqrt(found.data.size))


def test_a_truncated_sfdb09_file_is_refused(tmp_path):
    path = Path(
        write_sfdb09(tmp_path / "a.SFDB09", "K1", 1238166018, 64, white_noise(1024, 64), 256)
    )
    assert read_ffts([path], 10, 20).detector == "K1"
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match=r"a\.SFDB09: is truncated"):
        read_ffts([path], 10, 20)
