"""Pulsars' .par files against astropy, and LAL's injection files against LAL."""

from dataclasses import astuple, replace

import lalpulsar
import numpy as np
import pytest
from astropy.coordinates import BarycentricMeanEcliptic, SkyCoord
from astropy.time import Time

from fhough.errors import InputError
from fhough.inputs.lists.injections import read_injections
from fhough.inputs.text import Notes

PAR = "PSRJ J1\nF0 50.5\nF1 -1D-9\nRAJ 06:00:00\nDECJ -00:30:00\nPEPOCH 58000\n"
LAL = "Alpha = 1\nDelta = 0.5\nFreq = 50.1\nf1dot = -1e-10\nrefTime = 1240000000\n"


def random_par(random, sky, epoch, f0, f1, period):
    """The keys of one pulsar in a random layout. `epoch` is an MJD in TDB."""
    tcb = random.random() < 0.5
    keys = {"PSRJ": "J1"} | ([{"UNITS": "TCB"}, {"EPHVER": 5}][random.integers(2)] if tcb else {})
    ends = Time([epoch, epoch + 10_000], format="mjd", scale="tdb")
    ends = ends.tcb.mjd if tcb else ends.mjd
    rate = (ends[1] - ends[0]) / 10_000  # of the file's seconds in one of TDB
    f0, f1, period = f0 / rate, f1 / rate**2, period * rate
    keys |= [{"F0": f0}, {"P0": 1 / f0}][random.integers(2)]
    keys |= [{"F1": f1}, {"P1": -f1 / f0**2}][random.integers(2)]
    keys |= [{}, {"PSR": "B1"}, {"PSRB": "B1"}][random.integers(3)]
    ecliptic = sky.transform_to(BarycentricMeanEcliptic())
    angles = ecliptic.lon.deg, ecliptic.lat.deg
    ra, dec = sky.to_string("hmsdms", sep=":", precision=6).split()
    names = [("ELONG", "ELAT"), ("LAMBDA", "BETA"), ("RAJ", "DECJ"), ("RA", "DEC")]
    choice = random.integers(4)
    keys |= zip(names[choice], angles if choice < 2 else (ra, dec), strict=True)
    keys["PEPOCH"] = random.choice([ends[0], ends[0] + 2400000.5, gps_of(epoch)])
    keys |= [{"PB": period / 86400}, {"FB0": 1 / period}][random.integers(2)]
    keys |= [{"ECC": 0.05, "OM": 90}, {"EPS1": 0.05, "EPS2": 0}][random.integers(2)]
    # The periastron comes a quarter of an orbit after the ascending node.
    times = [{"T0": ends[0]}, {"TASC": ends[0] - period / 4 / 86400}]
    return keys | {"A1": 2 * rate} | times[random.integers(2)]


def gps_of(mjd):
    """At the barycentre, TDB stands in for TT."""
    return Time(mjd, format="mjd", scale="tt").gps


@pytest.mark.parametrize("seed", range(40))
def test_random_par_files_read_back(tmp_path, seed):
    random = np.random.default_rng(seed)
    sky = SkyCoord(random.uniform(0.01, 6.27), random.uniform(-1.4, 1.4), unit="rad")
    epoch, f0, f1, period = random.uniform([5e4, 10, -1e-9, 1e4], [6e4, 700, 0, 1e6])
    case, gap = random.choice([str.upper, str.lower]), random.choice([" ", "\t", "      ", " = "])
    lines = [
        f"{case(key)}{gap}{value}" + random.choice(["", " 1 0.002", " # fitted"])
        for key, value in random_par(random, sky, epoch, f0, f1, period).items()
    ]
    lines += ["", "C F0 1", "# F1 1", "JUMP -fe L 0.1", "JUMP -fe S 0.2", "DM 12.5"]
    text = random.choice(["\n", "\r\n"]).join(random.permutation(lines))
    (tmp_path / "a").write_bytes(text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])))
    (found,) = read_injections(tmp_path / "a", notes := Notes())
    assert (found.name, notes.warnings) == ("J1", [])
    assert astuple(found.orbit)[2:4] == pytest.approx((0.05, np.pi / 2))
    expected = (2 * f0, 2 * f1, period, 2)
    values = (found.frequency, found.spindown, found.orbit.period, found.orbit.radius)
    assert values == pytest.approx(expected, rel=1e-13, abs=0)
    assert SkyCoord(found.ra, found.dec, unit="rad").separation(sky).arcsec < 0.05  # the frame bias
    assert (found.ref_time, found.orbit.periastron_time) == pytest.approx(
        [gps_of(epoch)] * 2, abs=1e-3
    )


def random_lal_source(random):
    keys = {"Freq": random.uniform(20, 2000), "f1dot": -1e-9 * random.random(), "f2dot": 1e-20}
    keys |= [
        {"Alpha": random.uniform(0, 6), "Delta": random.uniform(-1.5, 1.5)},
        {"Alpha": f"{random.integers(24)}:10:20.5", "Delta": f"-{random.integers(80)}:30:00"},
    ][random.integers(2)]
    keys["refTime"] = random.choice(["1240000000.5", "1240000000GPS", "58596.25MJD"])
    keys |= [{"h0": 1e-24, "cosi": -0.3}, {"aPlus": 2e-24, "aCross": 1e-24}][random.integers(2)]
    keys |= {"psi": random.uniform(-0.7, 0.7), "phi0": random.uniform(0, 6)}
    if random.random() < 0.5:
        keys |= {"orbitasini": 1.5, "orbitPeriod": 7e4, "orbitTp": 1240001000, "orbitEcc": 0.1}
        keys["orbitArgp"] = 2.5
    return "".join(f"{key} = {value}  % why\n" for key, value in keys.items())


@pytest.mark.parametrize("seed", range(9))
def test_random_injection_files_agree_with_lal(tmp_path, seed):
    random, path = np.random.default_rng(seed), tmp_path / "sources.cff"
    sections = [f"[TS{k}]\n" for k in range(seed % 3 * 2)] or [""]
    path.write_text("\n".join(section + random_lal_source(random) for section in sections))
    found, expected = read_injections(path), lalpulsar.PulsarParamsFromFile(str(path), None)
    assert [source.name for source in found][-1] == ["sources", "sources:TS1", "sources:TS3"][
        seed % 3
    ]
    for ours, theirs in zip(found, expected.data, strict=True):
        track, wave = theirs.Doppler, theirs.Amp
        values = [ours.frequency, ours.spindown, ours.spindown2, ours.ra, ours.dec, ours.ref_time]
        values += [
            *ours.amplitudes,
            ours.psi,
            ours.phase,
            *(astuple(ours.orbit) if ours.orbit else [0] * 5),
        ]
        lals = [*track.fkdot[:3], track.Alpha, track.Delta, float(track.refTime)]
        lals += [wave.aPlus, wave.aCross, wave.psi, wave.phi0]
        lals += [track.period, track.asini, track.ecc, track.argp, float(track.tp)]
        assert values == pytest.approx(lals, rel=1e-12, abs=0)


def test_lals_keys_may_be_in_any_case_and_on_one_line(tmp_path):
    (tmp_path / "a").write_text(LAL)
    (tmp_path / "b").write_text("{" + LAL.upper().replace("\n", "; ") + "}", "utf-16")
    assert replace(*read_injections(tmp_path / "b"), name="a") == read_injections(tmp_path / "a")[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PAR.replace("50.5", "50,5"), "line 2: F0 '50,5' is not a number"),
        (PAR.replace("-1D-9", ""), "line 3: F1 '' is not a number"),
        (PAR.replace("06:00:00", "1.57"), "line 4: RA '1.57' is not an angle"),
        (PAR + "F0 51\n", "line 2: F0 '50.5' contradicts line 7"),
        (PAR.replace("PEPOCH", "#"), "no PEPOCH"),
        (PAR.replace("58000", "2019.3"), "line 6: PEPOCH '2019.3' is not an MJD"),
        (PAR + "UNITS UTC\n", "line 7: UNITS 'UTC' is not"),
        (PAR + "A1 2\nT0 58000\n", "no PB"),
        (PAR + "A1 2\nT0 58000\nPB 2e-5\n", "no closed orbit"),
        (LAL.replace("f1dot", "fdot"), "line 4: 'fdot' is not a key"),
        (LAL.replace("1240000000", "58596"), "line 5: refTime '58596' is not a time"),
        (LAL.replace("0.5", "30"), "line 2: Delta '30' is not within"),
        (LAL + "[TS1]\nFreq = 20\n", r"\[TS1\]: has no Alpha"),
        (LAL + LAL.replace("50.1", "60"), "line 3: Freq '50.1' contradicts line 8"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_line_and_cause(tmp_path, text, cause):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=f"a.txt.*{cause}"):
        read_injections(tmp_path / "a.txt")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (PAR + "PWF0_1 0.02\nPWEP_1 58001\n", "PWF0_1, PWEP_1"),
        (PAR + "TRANSIENTWINDOWTYPE RECT\nTRANSIENTTAU 1\n", "TRANSIENTWINDOWTYPE, TRANSIENTTAU"),
        (PAR + "F3 1e-30\nF4 0.0\nGLF0_1 1e-6\nWAVE1 0.1 0.2\nDM1 3\n", "F3, GLF0_1, WAVE1"),
        (PAR + "P2 1e-25\nECC 0.1\nFDOT 1\nF1_ 2\n", "P2, ECC, FDOT, F1_"),
        (LAL + "f3dot = 1e-30\norbitPeriod = 1e5\n", "f3dot, orbitPeriod"),
        (
            LAL + "transientWindowType = rect\ntransientTau = 9\n",
            "transientWindowType, transientTau",
        ),
    ],
)
def test_each_term_that_the_track_leaves_out_is_named(tmp_path, text, named):
    (tmp_path / "a").write_text(text)
    read_injections(tmp_path / "a", notes := Notes())
    assert notes.warnings == [f"{tmp_path / 'a'}: the track leaves out {named}"]


@pytest.mark.parametrize(("more", "scale"), [("", "TDB"), ("EPHVER 5\n", "TCB")])
def test_the_time_scale_of_a_file_without_units_is_stated(tmp_path, more, scale):
    (tmp_path / "a").write_text(PAR + more)
    (found,) = read_injections(tmp_path / "a", notes := Notes())
    assert notes.read == [f"a: has no UNITS, and is read in {scale}"]
    assert (found.frequency == 101) == (scale == "TDB")
