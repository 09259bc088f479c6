"""Positions as astronomers type them. The expected radians are plain arithmetic."""

import json
import math
import subprocess
import sys

import pytest

from fhough import api
from fhough.config.validation import validate
from fhough.errors import InputError
from fhough.inputs.config import read_config
from fhough.plan.store import plan_path, write_plan

from support.workflow import SMALL, begin, changed, checkout, end, fhough, jobs_for, save

RA = math.radians(15 * (23 + 23 / 60 + 27.9 / 3600))
DEC = math.radians(58 + 48 / 60 + 42 / 3600)
ARCSECOND = math.radians(1 / 3600)
TEXT = """\
output: out
datasets:
  H1: {format: simulated, noise: 1e-23, start: 2019-04-01, end: 2019-04-03}
signals:
  - &place {frequency: 50.05, h0: 1e-24, ra: 23:23:27.9, dec: 58:48:42}
  - {<<: *place, frequency: 50.07}
search:
  frequency: [50, 50.1]
  spindown: [0, 0]
  t_fft: 01024
  sky:
    RA: 00:00:01.5
    dec: -00:00:01.2
    radius: 1:30
"""


@pytest.mark.parametrize(
    ("key", "typed", "expected"),
    [
        *(("ra", text, RA) for text in ("23:23:27.9", "23h23m27.9s", "23 23 27.9", "23H23M27.9S")),
        *(("dec", text, DEC) for text in ("+58d48m42s", "58:48:42", "+58\xb048'42\"")),
        ("ra", "350.87 deg", math.radians(350.87)),
        ("ra", "350.87 DEG", math.radians(350.87)),
        ("ra", 6, 6.0),
        ("ra", "1e-1", 0.1),
        ("dec", "-00:30:00", -math.radians(0.5)),
        ("dec", "\u221258:48:42", -DEC),
        ("dec", "-90 deg", -math.pi / 2),
        ("radius", "30 arcmin", math.radians(0.5)),
        ("radius", "0:30:00", math.radians(0.5)),
    ],
)
def test_an_angle_is_read_in_radians(key, typed, expected):
    region = api.SkyRegion(**{"ra": 0, "dec": 0, "radius": 0, key: typed})
    assert getattr(region, key) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("key", "typed", "words"),
    [
        ("ra", 350.87, "a bare number is radians"),
        ("ra", "350:52:12", "is not an angle"),
        ("dec", "91 deg", "is not within"),
        ("dec", "10:60:00", "is not an angle"),
        ("dec", "0,5", "is not an angle"),
        ("dec", [1], "is not an angle"),
        ("dec", True, "is not a number"),
        ("radius", "-1 deg", "is not within"),
        ("radius", "nan", "is not an angle"),
    ],
)
def test_what_is_no_such_angle_is_refused_with_its_key(key, typed, words):
    with pytest.raises(InputError, match=rf"^search\.sky\.{key}: .*{words}"):
        validate(changed(SMALL, search__sky={"ra": 0, "dec": 0, "radius": 0, key: typed}))


def assert_read_as_typed(config, radius=5400 * ARCSECOND):
    assert config["search"]["t_fft"] == 1024  # and not octal
    assert config["search"]["sky"] == pytest.approx(
        {"ra": 22.5 * ARCSECOND, "dec": -1.2 * ARCSECOND, "radius": radius}
    )
    for signal in config["signals"]:
        assert (signal["ra"], signal["dec"]) == pytest.approx((RA, DEC))


def test_unquoted_colons_are_no_number_in_base_60(tmp_path):
    (tmp_path / "search.yaml").write_text(TEXT)
    assert_read_as_typed(read_config(tmp_path / "search.yaml").model_dump())


@pytest.mark.system
def test_nor_when_snakemake_reads_the_file_and_a_later_one_replaces_a_value(tmp_path):
    checkout(tmp_path)
    (tmp_path / "search.yaml").write_text(TEXT)
    (tmp_path / "later.yaml").write_text("search: {sky: {radius: 0.25}}")
    options = ["-c1", "--configfile", "search.yaml", "later.yaml", "--until", "ffts"]
    status, output = end(begin([sys.executable, "-m", "snakemake", *options], tmp_path))
    assert status == 0, output
    (stored,) = tmp_path.glob("out/plans/*.json")
    assert_read_as_typed(json.loads(stored.read_text())["plan"]["config"], radius=0.25)


@pytest.mark.system
def test_the_followup_command_takes_them(tmp_path):
    save(tmp_path, SMALL)
    track = ["followup", "search.yaml", "--frequency", "47.93", "--spindown", "-4e-10", "--json"]
    output = fhough(tmp_path, *track, "--ra", "3:49:11", "--dec", "+28d38m52s")
    row = json.loads(output[output.index("{") :])
    assert row["status"] == "survived"
    assert (row["ra"], row["dec"]) == pytest.approx((1.0, 0.5), abs=0.1)
    assert "--dec: '-95:00' is not within" in fhough(
        tmp_path, *track, "--ra", "1", "--dec", "-95:00", status=2
    )


def test_jobs_and_plain_numbers_need_no_astropy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = jobs_for(changed(SMALL, search__sky={"ra": "1h", "dec": "2d", "radius": "3 deg"})).plan
    write_plan(plan)
    code = (
        "import sys; from fhough.plan import snakefile as s; "
        f"s.read_plan({plan_path(plan)!r}); s.make_plan(s.validate({SMALL!r})); "
        "print('astropy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
