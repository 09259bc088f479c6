"""Planning strain: its usable range, caches, and keys that cannot apply."""

from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from lal.utils import CacheEntry

from fhough.errors import InputError
from fhough.inputs.caches import read_cache
from fhough.inputs.strain.usable import roll_off, usable_range
from fhough.inputs.survey import Survey
from fhough.plan.progress.summary import summarise
from fhough.plan.resolve.starter import starter_config

from support import data
from support.lal import write_frame
from support.strain import white_noise, write_gwpy, write_hdf5, write_text
from support.workflow import SMALL, changed, jobs_for

START = 1238166018


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def planned(files, frequency=(50, 51), **keys):
    search = {"frequency": list(frequency), "spindown": [-1e-10, 0], "t_fft": 4}
    dataset = {"format": "strain", "files": files} | keys
    return jobs_for(
        {"output": "out", "datasets": {"H1": dataset}, "search": search}, allow_missing=True
    )


def coloured(rate, shape, seed=0):
    f = np.fft.rfftfreq(64 * rate, 1 / rate).clip(5)
    return np.fft.irfft(np.fft.rfft(white_noise(64, rate, seed=seed)) * shape(f))


def like_a_detector(f):
    return 1 + (25 / f) ** 8 + f / 300 + 50 * (abs(f - 500) < 4)


FILTERS = {
    "decimated": scipy.signal.cheby1(8, 0.05, 0.8, output="sos"),
    "resampled upwards": scipy.signal.ellip(10, 0.05, 90, 0.2, output="sos"),
    "low-passed": scipy.signal.butter(8, 0.4, output="sos"),
}


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("shape", [np.ones_like, like_a_detector])
def test_the_edge_is_where_a_filter_begins_to_cut(name, shape):
    edge = roll_off(scipy.signal.sosfilt(FILTERS[name], coloured(4096, shape)), 4096)
    gain = np.abs(scipy.signal.sosfreqz(FILTERS[name], [edge, min(1.25 * edge, 2000)], fs=4096)[1])
    assert gain[0] > 0.9 > gain[1]


def test_a_filter_that_only_halves_the_nyquist_frequency_is_seen():
    edge = roll_off(scipy.signal.resample_poly(white_noise(128, 4096), 1, 4), 1024)
    assert 0.8 * 512 < edge < 0.92 * 512


@pytest.mark.parametrize("rate", [128, 512, 4096])
@pytest.mark.parametrize("shape", [np.ones_like, like_a_detector, np.reciprocal])
def test_noise_of_any_colour_is_no_roll_off(rate, shape):
    assert roll_off(coloured(rate, shape, seed=rate), rate) == rate / 2


def test_real_strain_is_usable_as_far_as_its_asd_is_right():
    """At 4 kHz it is 4% below that at 16 kHz at 1650 Hz."""
    paths = sorted(data("strain").glob("*-32.*"))
    assert len(paths) == 5
    for path in paths:
        low, high = usable_range([Survey("strain")(str(path))], None)
        assert low == 10
        assert high == 5000 if "_16_" in path.name else 1600 < high <= 1650


def test_a_search_outside_the_usable_range_is_refused(tmp_path):
    samples = scipy.signal.decimate(white_noise(256, 1024), 4)
    write_hdf5(tmp_path, "H1", START, 256, np.full(len(samples), np.nan))
    write_hdf5(tmp_path, "H1", START + 256, 256, samples)
    low, high = planned("*.hdf5", (10, 11)).plan.datasets["H1"].usable
    assert (low, high) == pytest.approx((10, 102), abs=4)
    with pytest.raises(InputError, match=rf"10 to {high:g} Hz: .*anti-alias.*higher sample rate"):
        planned("*.hdf5", (100, 115))
    with pytest.raises(InputError, match=rf"10 to {high:g} Hz: .*not calibrated below 10 Hz"):
        planned("*.hdf5", (6, 12))
    with pytest.raises(InputError, match="not calibrated"):
        planned("not-yet/*.hdf5", (6, 9), start=START, end=START + 1000)
    assert jobs_for(changed(SMALL, search__frequency=[2, 3])).plan.spans[0][0] == 2


@pytest.mark.parametrize(
    ("detector", "low", "high"),
    [("H1", 10, 5000), ("V1", 10, 5000), ("K1", 30, 1500), ("G1", 40, 6000)],
)
@pytest.mark.parametrize("on_disk", [True, False])
def test_strain_is_searched_only_where_it_is_calibrated(tmp_path, detector, low, high, on_disk):
    if on_disk:
        write_hdf5(tmp_path, detector, START, 16384, white_noise(16, 16384))
    keys = {"detector": detector, "start": START, "end": START + 16}
    for band in ((low, low + 1), (high - 1, high)):
        planned("*.hdf5", band, **keys)
    with pytest.raises(InputError, match=f"not calibrated above {high} Hz"):
        planned("*.hdf5", (high - 0.5, high + 0.5), **keys)
    with pytest.raises(InputError, match=f"not calibrated below {low} Hz"):
        planned("*.hdf5", (low - 0.5, low + 0.5), **keys)


def test_too_little_strain_to_tell_has_the_usual_edge_and_init_keeps_within_it(tmp_path):
    path = write_hdf5(tmp_path, "H1", START, 64, white_noise(32, 64))
    assert planned(path, (20, 21)).plan.datasets["H1"].usable == (10, 25.6)
    assert "frequency: [23.59, 24.59]" in starter_config([path], None, "a")


def frames(folder, site="H"):
    folder.mkdir(exist_ok=True)
    return [
        write_frame(
            folder / f"{site}-{site}1_T-{start}-16.gwf",
            f"{site}1:STRAIN",
            start,
            256,
            white_noise(16, 256),
        )
        for start in (START, START + 16)
    ]


@pytest.mark.parametrize(
    "entry",
    [
        lambda path: str(CacheEntry.from_T050017(Path(path).as_uri())),
        lambda path: f"H H1_T {START} 16 file://localhost{path}",
        lambda path: f"H\tH1_T\t{START}\t16\t{path}",
        lambda path: f"{path} {START}.000000 16 0 0",
        lambda path: f"../my frames/{Path(path).name} {START} 16 0 0  # relative to the cache",
        lambda path: Path(path).as_uri(),
        lambda path: f"H H1_T\t{START} \t16\t {path}",
        lambda path: f"{path}\t{START} 16\t0 0",
        lambda path: f" {path} \t{START}\t16  0\t0 \t",
    ],
)
def test_a_cache_stands_for_its_files(tmp_path, entry):
    paths = frames(tmp_path / "my frames")
    Path("lists").mkdir()
    Path("lists/a.txt").write_text("# frames\n\n" + "\r\n".join(map(entry, paths)), "utf-8-sig")
    found = planned("lists/a.txt").plan.datasets["H1"]
    assert [Path(file.path).resolve() for file in found.files] == list(map(Path, paths))
    assert found.live == 32


def test_a_cache_of_two_sites_or_of_caches(tmp_path):
    ours, theirs = frames(tmp_path), frames(tmp_path, "L")
    Path("a.lcf").write_text("\n".join(str(CacheEntry.from_T050017(p)) for p in ours + theirs))
    Path("all.ffl").write_text(f"a.lcf {START} 32\n")
    assert read_cache("all.ffl", "L1") == theirs
    assert starter_config(["a.lcf"], None, "a").count('files: "a.lcf"') == 2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"H H1_T {START} 16 gone.gwf", "gone.gwf is not a file"),
        (f"H H1_T {START} 16 gsiftp:///frames/a.gwf", "is not on disk"),
        (f"H H1_T {START} a.gwf", "is not `site tag start duration path`"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_line(tmp_path, line, cause):
    Path("a.lcf").write_text(f"{frames(tmp_path)[0]}\n{line}\n")
    with pytest.raises(InputError, match=f"a.lcf, line 2: .*{cause}"):
        planned("a.lcf")


def test_keys_that_the_files_cannot_serve_are_caught_by_the_plan(tmp_path):
    samples = white_noise(32, 256)
    gwosc = write_hdf5(tmp_path, "H1", START - 32, 256, samples)
    gwpy = write_gwpy(tmp_path / "a.h5", START, 256, {"H1:STRAIN": samples})
    for other in (
        frames(tmp_path),
        [gwpy],
        [write_text(tmp_path / "a.txt", "H1", START, 256, samples)],
    ):
        with pytest.raises(InputError, match="no quality flags such as CBC_CAT1; remove `quality`"):
            planned([gwosc, *other], quality=["DATA", "CBC_CAT1"])
    with pytest.raises(InputError, match="no quality flag CW"):
        planned(gwosc, quality="CW")
    assert "`channel` is not used" in summarise(planned(gwosc, channel="H1:X"))["warnings"][0]


def test_segments_that_remove_most_of_the_files_get_a_warning(tmp_path):
    Path("a.txt").write_text(f"{START} {START + 25}\n")
    path = write_hdf5(tmp_path, "H1", START, 256, white_noise(100, 256))
    assert "removes 75% of the time" in summarise(planned(path, segments="a.txt"))["warnings"][0]
