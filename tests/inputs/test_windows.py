"""SFTs of one noisy signal with several windows, through the commands."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from click.testing import CliRunner

from fhough.cli.main import main
from fhough.errors import InputError
from fhough.inputs.ffts.dataset import read_ffts
from fhough.physics.source import Source
from fhough.plan.progress.summary import summarise
from fhough.sfdb.database import Sfdb
from fhough.sfdb.timeseries import time_series

from support import lal, strain
from support.workflow import changed, jobs_for, save

START, SECONDS, RATE, T_FFT = 1238167552, 49152, 32, 512
SOURCE = Source(12.1, 0, 1.0, 0.5, START + SECONDS / 2, 3e-24, 0.8)
WAVE = strain.waveform(SOURCE, "H1", START, SECONDS, RATE)
CONFIG = {
    "output": "out",
    "datasets": {"H1": {"format": "sft", "files": "*.sft"}},
    "search": {"frequency": [12.05, 12.15], "spindown": [-1e-10, 0], "statistic": "peaks"},
}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sfts(tukey, step=T_FFT, samples=WAVE + strain.white_noise(SECONDS, RATE)):  # noqa: B008
    window = scipy.signal.windows.tukey(T_FFT * RATE, tukey, sym=False)
    pieces = np.lib.stride_tricks.sliding_window_view(samples, len(window))[:: step * RATE]
    data = (
        np.fft.rfft(pieces * window)[:, 11 * T_FFT : 13 * T_FFT] / RATE / np.mean(window**2) ** 0.5
    )
    start = START + float(step) * np.arange(len(data))
    return Sfdb("H1", T_FFT, 11 * T_FFT, start, data, np.ones(len(data)), tukey, np.empty((0, 2)))


def two_f(config=CONFIG):
    save(".", config)
    command = "followup search.yaml --frequency 12.1 --ra 1 --dec 0.5"
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    return float(re.search(r"^two_f +(\S+)", result.output, re.M)[1])


def lals_two_f():
    """On unwindowed SFTs."""
    Path("lal").mkdir()
    lal.write_sfts("lal/a.sft", sfts(0))
    return lal.two_f("lal", SOURCE)


def test_overlapping_sfts_need_a_window_and_then_agree_with_lal():
    lal.write_sfts("a.sft", sfts(1, T_FFT // 2), stated=False)
    with pytest.raises(
        InputError, match=r"a\.sft: is ambiguous: 190 of 191 SFTs overlap .*`window`"
    ):
        jobs_for(CONFIG)
    with pytest.warns(UserWarning, match="overlap and state no window"):
        read_ffts("a.sft", 12, 12.2)
    found = two_f(changed(CONFIG, datasets__H1__window="Hann"))
    assert found == pytest.approx(lals_two_f(), rel=0.05)
    lal.write_sfts("a.sft", sfts(1, T_FFT // 2))
    assert two_f() == found


def test_overlaps_between_files_count_and_a_single_one_only_warns():
    for k in range(8):
        lal.write_sfts(f"{k}.sft", sfts(1, T_FFT // 2).rows([k]), stated=False)
    with pytest.raises(InputError, match="7 of 8 SFTs overlap"):
        jobs_for(CONFIG)
    lal.write_sfts("a.sft", sfts(0).rows(slice(5, None)), stated=False)
    for k in (1, 3, 5):
        Path(f"{k}.sft").unlink()
    assert "1 of 96 SFTs overlap" in summarise(jobs_for(CONFIG))["warnings"][0]


@pytest.mark.system
@pytest.mark.parametrize("one_file", [False, True])
def test_each_sfts_own_window_is_honoured(one_file):
    lal.write_sfts("a.sft", sfts(0).rows(slice(0, None, 2)), stated=one_file)
    lal.write_sfts("b.sft", sfts(1).rows(slice(1, None, 2)))
    if one_file:
        Path("a.sft").write_bytes(Path("a.sft").read_bytes() + Path("b.sft").read_bytes())
        Path("b.sft").unlink()
    # A Hann window leaves 63% of its time usable. The noise of the rest is worth 3% of 2F.
    assert two_f() == pytest.approx(lals_two_f() * (1 + 0.63) / 2, rel=0.1)


def test_ffts_of_mixed_windows_hold_the_wave_at_its_true_amplitude():
    parts = [
        sfts(tukey, samples=WAVE).rows(slice(k, None, 3)) for k, tukey in enumerate((0, 1, 0.5))
    ]
    found = read_ffts([lal.write_sfts(f"{k}.sft", part) for k, part in enumerate(parts)], 11, 13)
    series = time_series(found, START, START + SECONDS, 0.25)
    expected = np.abs(scipy.signal.hilbert(WAVE))[:: RATE // 4] / 2
    assert np.mean(series.live) == pytest.approx((1 + 0.63 + 0.815) / 3, abs=0.01)
    ratio = (np.abs(series.samples) / expected)[series.live == 1]
    assert np.quantile(ratio, [0.05, 0.95]) == pytest.approx(1, abs=0.03)


def test_the_windows_enter_the_settings():
    def settings(config):
        jobs = jobs_for(config)
        return jobs.products.ffts("H1", jobs.plan.spans[0]).settings

    lal.write_sfts("a.sft", sfts(0).rows(slice(40)), stated=False)
    lal.write_sfts("b.sft", replace(sfts(0), tukey=0.001).rows(slice(40, None)))
    assert settings(CONFIG)["window"] == [0, 0.001]
    assert not settings(CONFIG)["interlaced_anew"]
    assert settings(changed(CONFIG, datasets__H1__window="tukey:0.5"))["window"] == [0.001, 0.5]


def test_a_stated_window_wins_over_the_key_with_a_warning():
    lal.write_sfts("a.sft", sfts(1))
    jobs = jobs_for(changed(CONFIG, datasets__H1__window="rectangular"))
    assert jobs.plan.datasets["H1"].windows == [1]
    assert "the SFTs state theirs: hann" in summarise(jobs)["warnings"][0]
