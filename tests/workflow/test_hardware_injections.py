"""Blind searches of the whole sky in O1, about two of LIGO's hardware injections."""

import functools
import json
from dataclasses import replace

import pytest

from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.physics.signal import track_distance
from fhough.plan.jobs.paper import PAPER_FILES
from fhough.records.results import Result
from fhough.statistics.number_count import count_track
from fhough.store.peakmap import read_peakmap
from fhough.store.sfdb import read_sfdb

from support import data
from support.paper import ecsv_rows
from support.workflow import PULSARS, changed, fhough, pulsar_config, run, survivors, table

TRUE_RATIOS = {"03": {"H1": 23.4, "L1": 24.2}, "08": {"H1": 12.0, "L1": 11.3}}
LEAST_TWO_F = {"03": 4400, "08": 780}
# PULSAR03 has ten times the data, so its further searches are too slow for every change.
SLOWER = [
    pytest.param("03", marks=pytest.mark.validate),
    pytest.param("08", marks=pytest.mark.system),
]


def beside(votes, pulsar):
    """The mean critical ratio of ten tracks a few bins from the pulsar's."""
    steps = [sign * bins / 1800 for sign in (-1, 1) for bins in range(4, 9)]
    tracks = [replace(pulsar, frequency=pulsar.frequency + step) for step in steps]
    return sum(count_track(votes, track).critical_ratio for track in tracks) / len(tracks)


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    @functools.cache
    def folder_of(number):
        folder = tmp_path_factory.mktemp(number)
        run(folder, pulsar_config(number))
        return folder

    return folder_of


@pytest.mark.system
@pytest.mark.parametrize("number", PULSARS)
def test_the_pulsar_is_first_and_the_only_survivor(searched, number):
    folder, pulsar = searched(number), PULSARS[number]
    (row,) = survivors(folder)
    assert row == table(folder)[0]
    assert row["two_f"] >= LEAST_TWO_F[number]
    assert row["h0"] == pytest.approx(pulsar.h0, rel=0.15)
    before = table(folder, next(folder.glob("out/coincidences/*.parquet")))
    for name, ratio in TRUE_RATIOS[number].items():
        peakmap = read_peakmap(next(folder.glob(f"out/peakmaps/{name}/*.h5")))
        votes = calibrate(peakmap, automatic_vetoes=False)
        # The reference CR follows the noise along each FFT, as the AR estimate does. Both count
        # H1's narrow bursts about the track as signal, which the neighbouring tracks measure.
        sfdb = read_sfdb(next(folder.glob(f"out/sfdb/{name}/*.h5")))
        papers = calibrate(make_peakmap(sfdb, noise_level="ar"))
        assert count_track(papers, pulsar).critical_ratio == pytest.approx(ratio, rel=0.15)
        assert abs(beside(votes, pulsar)) < 4 / 10**0.5
        ours, theirs = (
            count_track(v, pulsar).critical_ratio - beside(v, pulsar) for v in (votes, papers)
        )
        assert ours > 0.9 * theirs
        for each in (row, max(before, key=lambda row: row["cr"])):
            assert track_distance(Result.from_cells(each).source, pulsar, votes.state) * 1800 < 1


@pytest.mark.system
@pytest.mark.parametrize("number", PULSARS)
def test_the_default_search_finds_the_pulsar_as_the_only_survivor(tmp_path, number):
    config = changed(pulsar_config(number), search__statistic=None, background=None)
    assert [*config, *config["search"]] == ["output", "datasets", "search", "frequency", "spindown"]
    run(tmp_path, config)
    (row,) = survivors(tmp_path)
    assert row == table(tmp_path)[0]
    assert row["two_f"] >= LEAST_TWO_F[number]
    assert row["h0"] == pytest.approx(PULSARS[number].h0, rel=0.15)
    assert row["coherent_cr"] > row["cr"] > max(row["cr_H1"], row["cr_L1"])
    assert row["false_alarm"] < 0.01


@pytest.mark.system
def test_a_directed_search_at_long_coherence_finds_pulsar08_and_bounds_a_star_there(tmp_path):
    pulsar = PULSARS["08"]
    star = {
        "sky": {"ra": pulsar.ra, "dec": pulsar.dec, "radius": 0},
        "second_spindown": [0, 1e-15],
        "statistic": "coherent",
        "t_fft": 32768,
        "age": 700,
        "distance": 2,
    }
    config = changed(pulsar_config("08"), **{f"search__{key}": x for key, x in star.items()})
    run(tmp_path, changed(config, limits={"compute": True, "injections": 40}))
    (row,) = survivors(tmp_path)
    assert (row["ra"], row["dec"], row["t_fft"]) == (pulsar.ra, pulsar.dec, 32768)
    assert row["two_f"] >= LEAST_TWO_F["08"]
    assert row["spindown"] == pytest.approx(pulsar.spindown, abs=4 * row["spindown_error"])
    assert abs(row["spindown2"]) < 4 * row["spindown2_error"]
    limits = table(tmp_path, "out/upper_limits.parquet")
    assert sum(each["survivors"] for each in limits) == 1
    for each in (each for each in limits if each["h0"]):
        assert each["ellipticity"] == pytest.approx(2 * each["ellipticity_at_1kpc"], abs=0)
    assert [each["h0_age"] for each in limits] == pytest.approx([1.38e-24] * 2, rel=0.02, abs=0)
    assert "Second spin-down" in (tmp_path / "out/report.html").read_text()


@pytest.mark.system
def test_typed_parameters_are_followed_up(searched):
    track = ["--frequency", "108.8573", "--ra", "3.11", "--dec", "-0.59", "--json"]
    output = fhough(searched("03"), "followup", "search.yaml", *track)
    row = json.loads(output[output.index("{") :])
    assert row["status"] == "survived"
    assert row["two_f"] == pytest.approx(survivors(searched("03"))[0]["two_f"], rel=0.01)


def assert_listed_as_found(folder, number):
    (row,) = ecsv_rows(folder / "out/paper/injections.ecsv")
    assert number in row["name"]
    assert row["found"]
    assert row["two_f"] >= LEAST_TWO_F[number]
    assert row["two_f"] == pytest.approx(row["expected_two_f"], rel=0.3)  # h0 is within 15%
    assert all(abs(row[f"{name}_offset"]) < 1 for name in ("frequency", "spindown", "sky"))


@pytest.mark.parametrize("number", SLOWER)
def test_a_listed_injection_disappears_or_is_labelled(tmp_path, number):
    config = changed(pulsar_config(number), injections=f"{data('pulsars')}/O1/*.par")
    whole = {"limits": {"compute": True, "injections": 40}, "background": {}}
    run(tmp_path, config | whole if number == "03" else config)
    assert not survivors(tmp_path)
    assert_listed_as_found(tmp_path, number)
    if number == "03":
        assert {path.name for path in (tmp_path / "out/paper").iterdir()} == set(PAPER_FILES)
    assert max(row["cr"] for row in table(tmp_path)) < 10
    assert "hardware_injection" in (tmp_path / "out/vetoes.csv").read_text()
    run(tmp_path, changed(config, vetoes__injections=False))
    (row,) = survivors(tmp_path)
    assert number in row["injection"]
    assert_listed_as_found(tmp_path, number)
