"""Files that are missing, incomplete or no strain are never passed over in silence."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fhough.errors import InputError
from fhough.inputs.ffts.dataset import fft_parts
from fhough.plan.progress.summary import as_text, summarise
from fhough.sfdb.simulation import simulate

from support.lal import write_frame, write_sfts
from support.simulation import span
from support.strain import strain_in, white_noise, write_gwpy
from support.workflow import SMALL, changed, jobs_for

START = 1238166018
ALL = np.array([[START, START + 64]])


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def planned(form, files, t_fft=4, **keys):
    search = {"frequency": [50, 50.05], "spindown": [0, 0], "t_fft": t_fft}
    datasets = {"H1": {"format": form, "files": files} | keys}
    return jobs_for({"output": "out", "datasets": datasets, "search": search}).plan.datasets["H1"]


def frame(k, channel="H1:GDS-CALIB_STRAIN", scale=1.0):
    path = Path(f"H-H1_TEST-{START + 16 * k}-16.gwf")
    write_frame(path, channel, START + 16 * k, 256, scale * white_noise(16, 256))
    return path


@pytest.mark.parametrize("key", ["files", "segments", "lines"])
def test_links_to_nothing_are_refused_by_name(key):
    frame(0)
    for name in ("a.gwf", "b.gwf"):
        Path(name).symlink_to(f"store/{name}")
    with pytest.raises(InputError, match=rf"H1.{key}: 2 links to nothing: .*a.gwf, .*b.gwf"):
        planned("strain", **{"files": "H-*", key: "*.gwf"})


def test_two_noise_curves_are_refused_by_name():
    for name in ("O3.txt", "O4.txt"):
        Path(name).write_text("10 1e-23\n1000 1e-23\n")
    config = changed(SMALL, datasets__H1__noise=None, datasets__H1__asd="O*.txt")
    with pytest.raises(InputError, match=r"H1.asd: matches .*O3.txt, .*O4.txt"):
        jobs_for(config)


@pytest.mark.parametrize("channel", [None, "H1:GDS-CALIB_STRAIN"])
@pytest.mark.parametrize("empty", range(4))
def test_a_frame_file_without_strain_is_a_gap_wherever_it_lies(empty, channel, capsys):
    for k in range(4):
        frame(k, *["H1:GDS-CALIB_STATE_VECTOR"] * (k == empty))
    data = planned("strain", "*.gwf", channel=channel)
    samples = strain_in(data.files, ALL, channel, ()).read(START, START + 64)
    assert np.isnan(samples.reshape(4, -1)).mean(axis=1).tolist() == [k == empty for k in range(4)]
    said = " ".join(data.notes.warnings) + capsys.readouterr().err
    assert f"{START + 16 * empty}-16.gwf: has no strain, so its time is a gap" in said


@pytest.mark.parametrize(("present", "words"), [("H1:HOFT", "only"), ("H1:C01_STRAIN", "one of")])
def test_a_channel_that_no_file_has_is_no_gap(present, words):
    frame(0, present), frame(1, present)
    with pytest.raises(InputError, match=f"has no channel H1:STRAIN.* {words} {present}"):
        planned("strain", "*.gwf", channel="H1:STRAIN")


@pytest.mark.parametrize("scale", [2.0**69, 1e20, 1e23])
def test_scaled_or_whitened_samples_are_no_strain(scale):
    write_gwpy(Path("a.h5"), START, 256, {"H1:STRAIN": scale * white_noise(32, 256)})
    with pytest.raises(InputError, match=r"a\.h5: is not strain"):
        planned("strain", "a.h5")
    paths = [frame(k, scale=scale if k == 1 else 1) for k in range(4)]  # the plan skips that one
    with pytest.raises(InputError, match=f"{paths[1]}: is not strain"):
        strain_in(planned("strain", "*.gwf").files, ALL, None, ()).read(START, START + 64)


def test_nor_are_scaled_sfts():
    sfdb = simulate("H1", span(0.2), (49.8, 50.3), 1800, 1e-23, interlaced=False)
    write_sfts("a.sft", replace(sfdb, data=sfdb.data * 1e20))
    with pytest.raises(InputError, match=r"a\.sft: is not strain"):
        planned("sft", "a.sft", 1800)
    with pytest.raises(InputError, match=r"a\.sft: is not strain"):
        list(fft_parts(["a.sft"], "sft", (50, 50.1), needed=(50, 50.1)))


def test_an_sft_file_that_was_cut_between_two_sfts_is_refused():
    sfdb = simulate("H1", span(0.2), (49.8, 50.3), 1800, 1e-23, interlaced=False)
    path = Path(write_sfts(f"H-{len(sfdb.start)}_H1_1800SFT_X-{START}-17280.sft", sfdb))
    assert planned("sft", str(path), 1800).files[0].count == len(sfdb.start)
    path.write_bytes(path.read_bytes()[: -path.stat().st_size // len(sfdb.start)])
    with pytest.raises(InputError, match=f"holds {len(sfdb.start) - 1} of the {len(sfdb.start)} "):
        planned("sft", str(path), 1800)


def test_too_long_a_coherence_is_refused_with_the_span_of_the_data():
    with pytest.raises(InputError, match="too long for the 518400 s of data"):
        jobs_for(changed(SMALL, search__t_fft=10**9, search__statistic="coherent"))


def test_the_plan_says_which_time_scale_it_took():
    Path("a.par").write_text("F0 23.96\nRAJ 06:00:00\nDECJ -00:30:00\nPEPOCH 58000\n")
    text = as_text(summarise(jobs_for(changed(SMALL, injections="a.par"))))
    assert "a.par: has no UNITS, and is read in TDB" in text
