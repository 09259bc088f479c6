"""Tables of targets, as people keep them."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table

from fhough.errors import InputError
from fhough.inputs.lists.targets import read_targets

from support import ROOT

CAS_A = SkyCoord("23h23m27.9s +58d48m42s")
FORMS = [
    "name,ra,dec,age,distance\nCas A,23:23:27.9,+58:48:42,330,3.3\n",
    "Name;RA (J2000);Dec (J2000);Age [kyr];d [pc]\r\nCas A;23 23 27,9;58 48 42;0,33;3300\r\n",
    '# my list\nsource ra_deg dec_deg age_kyr dist_kpc\n"Cas A" 350.86625 58.811667 0.33 3.3\n',
    "\ufeffSNR\tDistance\tAge\tRAJ2000\tDEJ2000\tRef\n"
    "Cas A\t3.3 kpc\t0.33 kyr\t23h23m27.9s\t58d48m42s\tA\n",
    "# name, ra [h], dec [deg], age (years), distance\nCas A, 23.391083, 58.811667, 330, 3.3\n",
    ",name,RA (h:m:s),Dec (d:m:s),age,distance\n0,Cas A,23:23:27.9,58:48:42,330.0,3.3\n",
    "name;ra [deg];dec [deg];age;distance\nCas\xa0A;350,86625;58,811667;330;3,3\n",
    "name,RAdeg,DEdeg,age,distance\nCas A,350.86625,58.811667,3.3e2,3.3\n",
]


def read(tmp_path, text):
    (tmp_path / "targets.csv").write_text(text, encoding="utf-8", newline="")
    return read_targets(tmp_path / "targets.csv")


@pytest.mark.parametrize("text", FORMS)
def test_each_form_gives_the_same_star(tmp_path, text):
    (star,) = read(tmp_path, text)
    assert (star.name, star.age, star.distance) == ("Cas A", pytest.approx(330), pytest.approx(3.3))
    assert (star.ra, star.dec) == pytest.approx((CAS_A.ra.rad, CAS_A.dec.rad), abs=2e-7)


def test_the_units_of_an_astropy_table_count(tmp_path):
    columns = {"name": ["a b"], "ra": [1.5] * u.deg, "dec": [1] * u.deg, "age": [30] * u.kyr}
    Table(columns).write(tmp_path / "a.ecsv")
    (star,) = read_targets(tmp_path / "a.ecsv")
    assert (star.name, star.ra, star.age) == ("a b", pytest.approx(np.radians(1.5)), 30_000)


def test_random_positions_keep_their_signs_and_digits(tmp_path):
    random = np.random.default_rng(30)
    dec = np.append(random.uniform(-90, 90, 30), random.uniform(-1, 1, 10))
    places = SkyCoord(random.uniform(0, 360, 40), dec, unit="deg")
    rows = (each.replace(" ", ",") for each in places.to_string("hmsdms", sep=":", precision=4))
    found = read(
        tmp_path, "name,ra,dec,age\n" + "".join(f"{k}c,{r},\n" for k, r in enumerate(rows))
    )
    assert [(each.ra, each.dec) for each in found] == pytest.approx(
        np.c_[places.ra.rad, places.dec.rad], abs=1e-8
    )
    assert {each.age for each in found} == {None}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,ra,dec\nCas A,350.87,58.81\n", "line 2: `ra` .* a bare number is radians"),
        ("name,ra,dec,age\nCas A,1,1,0.33\n", "`age` 0.33 is hardly in yr"),
        ("name,ra,dec,distance\nCas A,1,1,3300\n", "hardly in kpc"),
        ("name,ra,dec,age\nVela Jr.,1,1,700-5100\n", "is not one number"),
        ('name,ra,dec,age\nVela Jr.,1,1,"5,100"\n', "thousands or decimals"),
        ("name,ra,dec,age\nVela Jr.,1,1,5,100\n", "has 5 cells under 4 names"),
        ("name ra dec age\nCas A 1 1 330\n", "put quotes about a name"),
        ("name,ra,dec,age [Hz]\nCas A,1,1,330\n", "'Hz' is no unit of `age`"),
        ("Cas A,1.2,0.5,330\n", "needs a header"),
        ("name,ra,dec\nCas A,1.2,\n", "line 2: `dec` is empty"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_the_example_lies_where_its_remnants_are_named_for():
    stars = read_targets(ROOT / "config" / "supernova-remnants.csv")
    named = {"G330.2+1.0": (330.2, 1.0), "G350.1-0.3": (350.1, -0.3), "G15.9+0.2": (15.9, 0.2)}
    named |= {"Cas A": (111.7, -2.1), "Vela Jr.": (266.2, -1.2), "IC 443": (189.1, 3.0)}
    named["HESS J1731-347"] = (353.6, -0.7)
    for star in stars:
        ours = SkyCoord(star.ra, star.dec, unit="rad").galactic
        assert (ours.l.deg, ours.b.deg) == pytest.approx(named.pop(star.name), abs=0.2)
    assert named == {}
