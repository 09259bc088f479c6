import numpy as np
import pytest

from fhough.errors import InputError
from fhough.inputs.lists.asd import read_asd
from fhough.inputs.lists.lines import read_lines
from fhough.inputs.lists.pulsars import read_pulsar
from fhough.inputs.lists.segments import read_segments
from fhough.physics.signal import at_ref_time
from fhough.sfdb.segments import duration

from support import data
from support.workflow import PULSARS

SEGMENTS = [[1238166018, 1238170549], [1238170954, 1238172929]]
PAR = "PSRJ J1\nF0 50.5\nF1 -1D-9\nRAJ 06:00:00\nDECJ -00:30:00\nPEPOCH 58000\n"


def saved(tmp_path, content):
    path = tmp_path / "list.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def as_people_save(random, table, separators):
    """The text of a table, with a random choice of each habit."""
    separator = random.choice(separators)
    quote = random.choice(["", '"'])
    mark = "," if ";" in separator and random.random() < 0.5 else "."
    lines = [
        separator.join(f"{quote}{value!r}{quote}".replace(".", mark) for value in row)
        for row in table
    ]
    lines = [line + random.choice(["", " ", " # why"]) for line in random.permutation(lines)]
    lines.insert(random.integers(len(lines)), random.choice(["", "% note", "# note", separator]))
    lines = [*["Run O3 list", separator.join(["Start", "End"])][random.integers(3) :], *lines]
    text = random.choice(["\n", "\r\n", "\r"]).join(lines) + random.choice(["", "\n"])
    return text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))


@pytest.mark.parametrize("seed", range(60))
def test_tables_read_the_same_however_they_were_saved(tmp_path, seed):
    random, separators = np.random.default_rng(seed), [" ", "\t", ",", ", ", ";", " ; ", "   "]
    extra = int(random.integers(3))
    table = [
        [k] * (extra == 2) + [a, b] + [b - a] * (extra > 0) for k, (a, b) in enumerate(SEGMENTS)
    ]
    assert (
        read_segments(saved(tmp_path, as_people_save(random, table, separators))).tolist()
        == SEGMENTS
    )
    bands = [[59.9, 60.1], [100.25, 100.5]]
    assert read_lines(saved(tmp_path, as_people_save(random, bands, separators))).tolist() == bands


def test_overlapping_and_unsorted_segments_are_joined(tmp_path):
    text = "1238170954 1238172929\n1238167000 1238170549\n1238166018 1238168000\n"
    assert read_segments(saved(tmp_path, text)).tolist() == SEGMENTS


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_segments, "1238166018 1238170549\n1238170954 12381729O9\n", "line 2: has 1 numbers"),
        (read_segments, "1238166018 1238170549\noops\n", "line 2: 'oops' is not a number"),
        (read_segments, "123816601B 1238170549\n1238170954 1238172929\n", "line 1"),
        (read_segments, "1238170549 1238166018\n", "line 1: the segment ends"),
        (read_segments, "1238166018 1238170549 45\n", "line 1: the duration"),
        (read_segments, "1238166018 4531\n", "line 1: 4531 is not a GPS time"),
        (read_segments, "1.23817E+09,1.23827E+09\n", "line 1: .* has been rounded"),
        (read_segments, "# nothing\n", "no rows"),
        (read_lines, "59,9 60,1\n", "line 1: commas .* decimal"),
        (read_lines, "59,9,60,1\n", "line 1: has 4 numbers"),
        (read_lines, "60 0.1\n", "line 1: 60 to 0.1 Hz is not a band"),
        (read_lines, "60 5 0 1 1 0.1 0.1\n", "line 1: the type"),
        (read_asd, "10 1e-46\n20 1e-46\n", "square root"),
        (read_pulsar, PAR.replace("50.5", "50,5"), "line 2: F0 50,5 is not a number"),
        (read_pulsar, PAR.replace("06:00:00", "1.57"), "line 4: RA 1.57 is not an angle"),
        (read_pulsar, PAR + "F0 51\n", "line 7: F0 51 contradicts line 2"),
        (read_pulsar, PAR.replace("PEPOCH", "#"), "no PEPOCH"),
        (read_lines, "fmin,fmax\nn/a,60.1,mains\n15,16,x\n", "line 2: 'n/a' is not a number"),
        (read_lines, "about 59.9,60.1,mains\n15,16,x\n", "line 1: 'about' is not a number"),
        (read_lines, "15,16\n#DIV/0!,60.1\n", "line 2: '#DIV/0!' is not a number"),
        (read_lines, ",60.1,mains\n15,16,other\n", "line 2: has 2 numbers"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_line_and_cause(tmp_path, reader, text, cause):
    with pytest.raises(InputError, match=f"list.txt.*{cause}"):
        reader(saved(tmp_path, text))


def test_combs_of_fixed_and_growing_width(tmp_path):
    text = "a,b\nc\nd\nFrequency,Type\n10,1,0.5,1,2,0.1,0.2,Comb\n60,2,1,2,3,0.1,0.1,Mains 60 Hz\n"
    fixed = [[10.4, 10.7], [20.4, 20.7]]
    o3, o4 = (read_lines(saved(tmp_path, text), gps) for gps in (1.24e9, 1.38e9))
    assert o3 == pytest.approx(np.array([*fixed, [120.8, 121.2], [180.7, 181.3]]))
    wing = 0.1 * 181 / 121
    assert o4 == pytest.approx(np.array([*fixed, [120.9, 121.1], [181 - wing, 181 + wing]]))


@pytest.mark.parametrize(
    "content", [PAR, PAR.lower().replace("j1", "J1"), PAR.replace(" ", "\t").encode("utf-16")]
)
def test_a_par_file_gives_the_wave_at_twice_the_rotation(tmp_path, content):
    source = read_pulsar(saved(tmp_path, content))
    assert (source.name, source.frequency, source.spindown) == ("J1", 101, -2e-9)
    assert (source.ra, source.dec) == pytest.approx((np.pi / 2, np.radians(-0.5)))


def test_real_segment_lists():
    paths = sorted(data("segments").iterdir())
    assert len(paths) == 7
    for path in paths:
        assert duration(read_segments(path)) == np.loadtxt(path)[:, -1].sum()
    assert duration(read_segments(data("segments/segwizard_S4_v10_H1.txt"))) == 2161239


def test_real_line_lists():
    path = data("lines/O1LinesToBeCleaned_H1_v1.txt")
    teeth = {
        tuple(
            np.round(offset + k * spacing + np.array([-left, right]) * (k if kind == 2 else 1), 6)
        )
        for spacing, kind, offset, first, last, left, right in np.loadtxt(path, comments="%")
        for k in range(int(first), int(last) + 1)
    }
    assert set(map(tuple, read_lines(path).round(6))) == teeth
    assert (179.82, 180.18) in teeth
    notches = read_lines(data("lines/Official_O3_HL_notchlist.txt"))
    expected = np.loadtxt(data("lines/Official_O3_HL_notchlist.txt"), delimiter=",", usecols=(0, 1))
    assert set(map(tuple, notches)) == set(map(tuple, expected))


def test_real_pulsars():
    sources = {path.parts[-2:]: read_pulsar(path) for path in data("pulsars").glob("*/*.par")}
    assert len(sources) == 33
    for number, truth in PULSARS.items():
        found = at_ref_time(sources["O1", f"PULSAR{number}.par"], truth.ref_time)
        assert sources["O1", f"PULSAR{number}.par"].ref_time == pytest.approx(
            truth.ref_time, abs=0.01
        )
        for name in ("frequency", "spindown", "ra", "dec"):
            assert getattr(found, name) == pytest.approx(getattr(truth, name), rel=1e-8, abs=0)
        assert found.cos_iota == pytest.approx(truth.cos_iota, abs=1e-4)
    orbit = sources["O3", "PULSAR16.par"].orbit
    assert (orbit.period, orbit.radius) == pytest.approx((83941.2, 2.35))


def test_real_noise_curve():
    curve = read_asd(next(data("asd").glob("O3-H1*")))
    assert curve[0].tolist() == [10, 3.7678893e-20]
