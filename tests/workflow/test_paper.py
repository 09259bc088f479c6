"""The files for a paper, against the stored products of the search that wrote them."""

import json
import math
import re
import shutil
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from astropy import units
from astropy.table import QTable

from fhough.plan.jobs.paper import PAPER_FILES

from support.paper import compiled_text, ecsv_rows, parsed, printed_rows
from support.workflow import SIGNAL, SMALL, changed, run, table

pytestmark = pytest.mark.system
NAME = r"J0_1&50%\input{x}$~^<|>"
# The first is listed as a hardware injection. Its epoch, MJD 58577, is 2019-04-04.
SIGNALS = [
    SIGNAL | {"spindown": 0, "ra": math.pi / 4, "dec": math.pi / 6, "psi": 0.3},
    SIGNAL | {"frequency": 48.55},
]
PULSAR = (
    "PSRJ {}\nF0 {}\nF1 {}\nRA 03:00:00\nDEC 30:00:00\nPEPOCH 58577\nH0 {}\nCOSIOTA 0.7\nPSI 0.3\n"
)
CONFIG = changed(
    SMALL,
    datasets={"H_1": SMALL["datasets"]["H1"] | {"detector": "H1"}, "L1": SMALL["datasets"]["L1"]},
    signals=SIGNALS,
    background=None,
    injections="*.par",
    search__frequency=[47.85, 48.6],
    search__band_width=0.5,
    limits={
        "compute": True,
        "injections": 40,
        "confidence": 0.9,
        "frequencies": [[48.2, 48.2]],
        "calibration_error": 0.05,
    },
    paper={"curves": "_their*.csv"},
)


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    (folder / "a.par").write_text(PULSAR.format(NAME, 47.93 / 2, 0, SIGNAL["h0"]))
    (folder / "b.par").write_text(PULSAR.format("absent", 47.98 / 2, 0, 1e-27))
    (folder / "c.par").write_text(PULSAR.format("steep", 47.88 / 2, -5e-9, 1e-27))
    (folder / "d.par").write_text(PULSAR.format("elsewhere", 30, 0, 1e-24))
    (folder / "_their $2 & 5%$.csv").write_text("frequency,h0\n40,1e-24\n50,2e-24\n")
    run(folder, CONFIG)
    return folder


def stored(folder, name):
    """With empty text as ECSV reads it."""
    return [{k: None if v == "" else v for k, v in row.items()} for row in table(folder, name)]


def test_the_report_links_to_every_file(searched):
    links = re.findall(r'href="paper/([^"]*)', (searched / "out/report.html").read_text())
    assert set(links) == set(PAPER_FILES) <= {p.name for p in (searched / "out/paper").iterdir()}


def test_the_tables_have_units_and_descriptions(searched):
    tables = {path.stem: QTable.read(path) for path in searched.glob("out/paper/*.ecsv")}
    assert len(tables) == 5
    assert all(c.info.description for each in tables.values() for c in each.columns.values())
    assert tables["outliers"]["spindown"].unit == units.Hz / units.s
    assert tables["upper_limits"]["depth"].unit == units.Hz**-0.5


def test_each_hardware_injection_in_the_range_has_a_row(searched):
    steep, found, absent = rows = ecsv_rows(searched / "out/paper/injections.ecsv")
    assert rows == stored(searched, "out/injections.parquet")
    assert [(row["name"], row["found"]) for row in rows] == [
        ("steep", False),
        (NAME, True),
        ("absent", False),
    ]
    assert steep["note"] == "outside the spin-downs searched"
    assert all(abs(found[f"{name}_offset"]) < 1 for name in ("frequency", "spindown", "sky"))
    for row in (found, absent):  # 2F has a variance of 8 + 4 SNR^2
        deviation = (4 * row["expected_two_f"] - 8) ** 0.5
        assert row["two_f"] == pytest.approx(row["expected_two_f"], abs=4 * deviation)


def test_the_outliers_are_the_stored_rows_that_were_followed_up(searched):
    rows = ecsv_rows(searched / "out/paper/outliers.ecsv")
    sources = [row for row in stored(searched, "out/candidates.parquet") if row["history"]]
    assert len(rows) > 10
    for row, source in zip(rows, sorted(sources, key=lambda row: row["frequency"]), strict=True):
        last = json.loads(source["history"])[-1]["coherence_time"]
        own = {
            "reason": source["veto"],
            "last_coherence": last,
            "stage": row["stage"],
            "line": None,
        }
        assert row == {name: (source | own)[name] for name in row}
        assert (row["stage"] == "survived") == (source["status"] == "survived")


def test_the_limit_and_its_counts_are_the_stored_ones(searched):
    (row,) = ecsv_rows(searched / "out/paper/upper_limits.ecsv")
    assert row == stored(searched, "out/upper_limits.parquet")[1]
    assert row["h0_calibration_error"] == 0.05 * row["h0"]
    (path,) = searched.glob("out/limits/*.parquet")
    made = json.loads(pq.read_schema(path).metadata[b"fhough"])["notes"]
    bins = ecsv_rows(searched / "out/paper/efficiency.ecsv")
    for each in bins:
        ours = [note for note in made if each["h0_low"] <= note["h0_typical"] <= each["h0_high"]]
        assert each["injected"] == len(ours)
        assert each["found"] == sum(bool(note["survived"]) for note in ours)
    for total, name in {
        "injections": "injected",
        "found": "found",
        "followed_up": "followed_up",
    }.items():
        assert row[total] == sum(each[name] for each in bins) > 0
    ranges = [tuple(each.values())[:3] for each in ecsv_rows(searched / "out/paper/excluded.ecsv")]
    assert {(47.85, 48, "not asked for"), (48.5, 48.6, "not asked for")} <= set(ranges)
    assert all(48 <= low < 48.5 for low, _, why in ranges if why != "not asked for")


PRINTED = {
    "outliers": "frequency spindown ra dec cr_H_1 cr_L1 rank_product two_f false_alarm - -",
    "injections": "frequency - h0 - expected_two_f two_f cr "
    "frequency_offset spindown_offset sky_offset -",
    "upper_limits": "band_low band_high h0 h0_calibration_error depth "
    "ellipticity_at_1kpc kpc_at_1e-6 survivors",
    "efficiency": "band_low band_high h0_low h0_high injected followed_up lost_in_followup found",
    "excluded": "low high - -",
}


@pytest.mark.parametrize("name", PRINTED)
def test_each_printed_number_is_the_rounded_one(searched, name):
    path = searched / "out/paper" / name
    for cells, row in zip(printed_rows(f"{path}.tex"), ecsv_rows(f"{path}.ecsv"), strict=True):
        for cell, column in zip(cells, PRINTED[name].split(), strict=True):
            if column == "-" or row[column] is None:
                assert column == "-" or cell == ""
                continue
            assert cell.startswith("$<$") == (row.get(f"{column}_kind") == "bound")
            value, error, unit = parsed(cell.removeprefix("$<$"))
            assert abs(value - row[column]) <= 0.51 * unit
            stated = row.get(f"{column}_error")
            if column in ("depth", "ellipticity_at_1kpc", "kpc_at_1e-6"):
                stated = row[column] * row["h0_error"] / row["h0"]
            assert error == (stated and pytest.approx(stated, abs=0.51 * unit))


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and poppler"
)
def test_a_document_with_everything_compiles_and_names_stay_text(searched, tmp_path):
    folder = Path(shutil.copytree(searched / "out/paper", tmp_path / "paper"))
    words = compiled_text(folder)
    assert [len(re.findall(rf"{kind} \d:", words)) for kind in ("Table", "Figure")] == [5, 6]
    assert r"1&50%\input{x}$" in words  # LaTeX draws the underscore as a rule
    assert "_their $2 & 5%$" in words
    assert "FrequencyHough method [1]" in words
    assert "6.00 days of simulated data" in words
    assert "Astone" in words.partition("References")[2]
    for figure in set(folder.glob("*.pdf")) - {folder / "all.pdf"}:
        assert "244.8 x" in subprocess.check_output(["pdfinfo", figure], text=True)  # 3.4 inches
        assert b"/Subtype /Image" not in figure.read_bytes()


def test_without_limits_their_files_go_and_an_injection_that_is_not_vetoed_survives(
    searched, tmp_path
):
    folder = Path(shutil.copytree(searched, tmp_path / "copy"))
    run(folder, changed(CONFIG, limits=None, vetoes__injections=False))
    stems = {path.stem for path in (folder / "out/paper").iterdir()}
    assert stems == {
        "outliers",
        "injections",
        "funnel",
        "sky",
        "background",
        "methods",
        "references",
        "all",
    }
    assert [row["found"] for row in ecsv_rows(folder / "out/paper/injections.ecsv")] == [
        False,
        True,
        False,
    ]
    rows = ecsv_rows(folder / "out/paper/outliers.ecsv")
    assert [row["injection"] for row in rows if row["stage"] == "survived"] == [NAME, None]
