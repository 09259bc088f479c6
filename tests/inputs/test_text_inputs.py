import numpy as np
import pytest

from fhough.errors import InputError
from fhough.inputs.lists.curves import read_asd
from fhough.inputs.lists.injections import read_injections
from fhough.inputs.lists.lines import read_lines
from fhough.inputs.lists.segments import read_segments
from fhough.physics.signal import at_ref_time
from fhough.sfdb.segments import duration

from support import data
from support.workflow import PULSARS


def read_pulsar(path):
    return read_injections(path)[0]


SEGMENTS = [[1238166018, 1238170549], [1238170954, 1238172929]]


def saved(tmp_path, content):
    path = tmp_path / "list.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_overlapping_and_unsorted_segments_are_joined(tmp_path):
    text = "1238170954 1238172929\n1238167000 1238170549\n1238166018 1238168000\n"
    assert read_segments(saved(tmp_path, text)).tolist() == SEGMENTS


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_segments, "1238166018 1238170549\n1238170954 12381729O9\n", "line 2: cell 2, '1238"),
        (read_segments, "1238166018 1238170549\noops\n", "line 2: cell 1, 'oops', is not a number"),
        (read_segments, "123816601B 1238170549\n1238170954 1238172929\n", "line 1"),
        (read_segments, "1238170549 1238166018\n", "line 1: the segment ends"),
        (
            read_segments,
            "1238166018 1238170549 4531\n1238170954 1238172929 45\n",
            "2: the duration",
        ),
        (read_segments, "1238166018 1238170549 2.26 2\n", "line 1: the duration 2.26"),
        (
            read_segments,
            'start,duration\n1238166018,"50,000"\n',
            "line 2: .* thousands or decimals",
        ),
        (
            read_segments,
            "start,end,active\n1238166018,1238170549,1\n1238170549,1238170954,0\n",
            "flags",
        ),
        (read_segments, "1238166018 lock lost here\n1238170954 1238172929\n", "line 1: cell 2"),
        (read_segments, "2019 science run\n1238166018 1238170549\n", "line 1: .* the line with #"),
        (read_segments, "1238166018 4531\n", "line 1: 4531 is not a GPS time"),
        (read_segments, "1.23817E+09,1.23827E+09\n", "line 1: .* has been rounded"),
        (read_segments, "# nothing\n", "no rows"),
        (read_segments, "", "is empty"),
        (read_segments, "start;duration\n1238166018;50.000\n", "line 2: .* thousands or decimals"),
        (read_segments, "1238166018 1238170549 1\n1238170549 1238170954 0\n", "several flags"),
        (read_segments, "start [MJD],end [MJD]\n58574.6,58574.7\n", "line 1: 'MJD' is no unit"),
        (read_segments, "start,duration [Hz]\n1238166018,10\n", "line 1: 'Hz' is no unit"),
        (read_lines, "frequency [Hz],width [bins]\n100.5,3\n", "line 1: 'bins' is no unit"),
        (read_lines, "frequency,width [%]\n100.5,3\n", "line 1: '%' is no unit"),
        (read_lines, "frequency,width %\n100.5,3\n", "line 2: '3' may be a unit, a width"),
        (read_lines, "# fmin fmax\n# kHz kHz\n1.1 1.2\n", "line 2: has only units"),
        (read_lines, "# frequency (rpm)\n6000\n", "line 1: 'rpm' is no unit"),
        (read_lines, "frequency,width_bins\n100.5,3\n", "line 2: '3' may be a unit, a width"),
        (read_lines, "f,width [\xb5Hz]\n60,9\n".encode("cp1252"), "line 1: .* is no unit"),
        (read_lines, "frequency,width\nHz,mHz\n60,200\n", "line 2: has only units"),
        (
            read_lines,
            "   f [kHz]\n0  1.5\n1  1.6\n",
            "line 2: has more numbers than there are names",
        ),
        (read_lines, "fmax,other\n60.1,59.9\n", "line 1: it is not clear which column is `fmin`"),
        (read_lines, "fmin,fmax,fmax\n1,2,3\n", "line 1: it is not clear which column is `fmax`"),
        (read_lines, "59,9 60,1\n", "line 1: .* decimals"),
        (read_lines, "59,9,60,1\n", "line 1: has 4 numbers"),
        (read_lines, "60 0.1\n", "line 1: 60 to 0.1 Hz is not a band"),
        (read_lines, "60 5 0 1 1 0.1 0.1\n", "line 1: the type"),
        (
            read_lines,
            "fmin,fmax\nn/a,60.1,mains\n15,16,x\n",
            "line 2: `fmin` 'n/a' is not a number",
        ),
        (read_lines, "about 59.9,60.1,mains\n15,16,x\n", "line 1: cell 1, 'about 59.9', is not a"),
        (read_lines, "15,16\n#DIV/0!,60.1\n", "line 2: cell 1, '#DIV/0!', is not a number"),
        (read_lines, ",60.1,mains\n15,16,other\n", "line 1: cell 1, '', is not"),
        (read_lines, "fmin\tfmax\tsnr\n59.9\t\t70\n", "line 2: `fmax` '' is not"),
        (read_lines, "59.8 slow drifting line\n59.9 60.1\n63.6 63.8\n", "line 1: cell 2, 'slow'"),
        (read_lines, "60 mains power line\n59.9 60.1\n63.6 63.8\n", "line 1: cell 2, 'mains'"),
        (read_lines, "#DIV/0!\n60.0\n", "line 1: cell 1, '#DIV/0!', is not a number"),
        (read_lines, "NaN\n60.0\n", "line 1: `frequency` 'NaN' is not a number"),
        (read_lines, "6O.0 mains power line\n63.7\n", "line 1: cell 1, '6O.0', is not a number"),
        (read_lines, "mains 60.0\n63.7\n", "line 1: cell 1, 'mains', is not a number"),
        (read_lines, "mains 60\n63.7\n", "line 1: cell 1, 'mains', is not a number"),
        (read_lines, "59.9 60.1 mains\n60 60 3 0.1 0.1 comb\n", "line 1: .* the same columns"),
        (read_lines, "0,57.3\n2,60.0\n5,63.7\n", "line 1: .* For an index"),
        (read_lines, "1 083.7\n1 456.2\n", "line 1: .* with decimal points"),
        (read_lines, '"1,083","1,084"\n', "line 1: .* thousands or decimals"),
        (read_lines, "frequency,extent\n60,61\n", "line 2: '61' may be .* the end of a band"),
        (read_lines, "   frequency  remark\n7  57.3  a\n2  60.0  c\n", "line 2: '57.3 a' may be"),
        (read_lines, "frequency,spacing,left,right\n60,1,0.1,0.1\n", "`spacing` but not all"),
        (read_lines, "frequency,remark\n59,95,mains\n", "line 2: '95 mains' may be .* decimals"),
        (read_lines, "60 0 0 0 0 0.1 0.1\n", "line 1: harmonics 0 to 0 are no range above 0 Hz"),
        (read_lines, "59.9 - 60.1 mains\n", "line 1: '- 60.1 mains' may be .* the end of a band"),
        (read_lines, "frequency\n60 +/- 0.1\n", "line 2: .* may be a unit, a width"),
        (read_lines, "1.2 kHz violin\n", "line 1: 'kHz violin' may be a unit"),
        (read_lines, "59,95\n120,125\n", "line 1: commas may be decimal marks"),
        (read_lines, b"15,16\n\x9659.9,60.1\n", "line 2: .* is not a number"),
        (read_lines, "59.9-60.1\n", "line 1: cell 1, '59.9-60.1', is not a number"),
        (read_lines, "a fan at 57.3\n60.0 mains\n", "line 1: cell 1, 'a', is not a number"),
        (read_asd, "10 1e-46\n20 1e-46\n", "square root"),
        (read_asd, "10 1e-23\n20 0\n30 1e-23\n", "line 2: the ASD is 0"),
        (read_asd, "10 1e-23\n20 inf\n30 1e-23\n", "line 2: the ASD is 0 or inf"),
        (read_asd, "10 1e-23\n20 1e-23\n10 2e-23\n20 2e-23\n", "several curves"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_line_and_cause(tmp_path, reader, text, cause):
    with pytest.raises(InputError, match=f"list.txt.*{cause}"):
        reader(saved(tmp_path, text))


LINES = [[57.3, 57.3], [60, 60], [63.7, 63.7]]


@pytest.mark.parametrize(
    ("reader", "text", "expected"),
    [
        (read_lines, "57.3 a slow wandering line\n60 the mains line\n63.7 fan\n", LINES),
        (read_lines, ",frequency\n0,57.3\n4,60.0\n9,63.7\n", LINES),
        (read_lines, ",0\n7,57.3\n8,60.0\n9,63.7\n", LINES),
        (read_lines, "2,57.3\n0,60.0\n1,63.7\n", LINES),
        (read_lines, "   frequency\n0  57.3\n1  60.0\n2  63.7\n", LINES),
        (read_lines, "frequency,SNR\n57.3,80\n60,900\n63.7,70\n", LINES),
        (read_lines, "frequency\n57,3\n60\n63,7\n", LINES),
        (read_lines, "Exported\n# frequency width\n# by hand\n10 12\n", [[4, 16]]),
        (read_lines, "1 1.1\n2 2.1\n", [[1, 1.1], [2, 2.1]]),
        (read_lines, "59.9 60.1 60 Hz mains\n15 16 fan\n", [[15, 16], [59.9, 60.1]]),
        (read_lines, 'name,f (kHz),width [mHz]\n"fan #2",1.5,200\n', [[1499.9, 1500.1]]),
        (read_lines, "f_khz,Width in \u03bcHz\n0.06,2e5\n", [[59.9, 60.1]]),
        (read_lines, "a [kHz],b [kHz]\n0.0599,0.0601\n", [[59.9, 60.1]]),
        (read_lines, "# 59.9 60.1\n59.9 60.1\n", [[59.9, 60.1]]),
        (read_asd, "# f [kHz] h(f)\n0.01 2e-23\n0.02 1e-23\n", [[10, 2e-23], [20, 1e-23]]),
        (read_lines, "1.083,6;1 083,8\n", [[1083.6, 1083.8]]),
        (read_segments, '"1,238,166,018","1,238,170,549"\n', SEGMENTS[:1]),
        *(
            (read_lines, f"frequency  width  {unit}\n60 200\n", [[59.9, 60.1]])
            for unit in ("mHz", "[ mHz ]", "(in mHz)")
        ),
        (read_segments, "start duration min\n1238166018 10\n", [[1238166018, 1238166618]]),
        (read_lines, "low,h\n59.9,60.1\n", [[59.9, 60.1]]),
        (read_lines, "from,d\n59.9,60.1\n", [[59.9, 60.1]]),
        (read_lines, "# Column 1 - frequency (Hz)\n59.9 60.1\n", [[59.9, 60.1]]),
        (read_lines, "# name frequency\nmains 60\nfan 57.3\n", LINES[:2]),
        (read_lines, "fmin\t\tfmax\n59.9\t\t60.1\n", [[59.9, 60.1]]),
        (read_lines, "59,875;60,125\n", [[59.875, 60.125]]),
        *(
            (
                read_segments,
                f"start,duration{unit}\n1238166018,{value}\n",
                [[1238166018, 1238173218]],
            )
            for unit, value in {" [min]": 120, "_minutes": 120, " (Hours)": 2, "/sec": 7200}.items()
        ),
        (read_segments, "Start (GPS),End (GPS s)\n1238166018,1238170549\n", SEGMENTS[:1]),
        (read_segments, "GPS start  GPS end\n1238166018 1238170549\n", SEGMENTS[:1]),
        (read_asd, "0 inf\n5 nan\n10 2e-23\n20 1e-23\n30 Inf\n", [[10, 2e-23], [20, 1e-23]]),
        (read_lines, "fmin,fmax\n15,16\nfmin,fmax\n59.9,60.1\n", [[15, 16], [59.9, 60.1]]),
        (
            read_segments,
            "# seg\tstart\tstop\tduration\n0\t1238166018\t1238170549\t4531\n",
            SEGMENTS[:1],
        ),
        (read_asd, "0 0\n5 0\n10 2e-23\n20 1e-23\n30 0\n", [[10, 2e-23], [20, 1e-23]]),
        (
            read_asd,
            ",PSD [1/Hz],Frequency [Hz]\n0,4e-46,10\n1,1e-46,20\n",
            [[10, 2e-23], [20, 1e-23]],
        ),
    ],
)
def test_ordinary_tables_give_their_values(tmp_path, reader, text, expected):
    assert reader(saved(tmp_path, text)) == pytest.approx(np.array(expected), rel=1e-12, abs=0)


def test_only_the_rows_of_the_detector_are_its_segments(tmp_path):
    text = "ifo,start,end\nH1,1238166018,1238170549\nL1,1238170954,1238172929\n"
    assert read_segments(saved(tmp_path, text), "L1").tolist() == SEGMENTS[1:]


def test_o4s_broad_bands_combs_from_zero_and_times(tmp_path):
    text = (
        "Frequency or frequency spacing [Hz],Type (0:line; 1:comb; 2:comb with scaling width),"
        "Frequency offset [Hz],First visible harmonic, Last visible harmonic, Left width [Hz],"
        " Right width [Hz],Segments, Comments\n"
        "41,3,0,1,1,0.5,0.25,*,crowded\n15,2,0,0,2,0.01,0.02,1370000000 1371000000,a comb\n"
    )
    expected = [[14.99, 15.02], [29.98, 30.04], [40.5, 41.25]]
    assert read_lines(saved(tmp_path, text), 1.38e9) == pytest.approx(np.array(expected))


def test_combs_of_fixed_and_growing_width(tmp_path):
    text = "a,b\nc\nd\nFrequency,Type\n10,1,0.5,1,2,0.1,0.2,Comb\n60,2,1,2,3,0.1,0.1,Mains 60 Hz\n"
    fixed = [[10.4, 10.7], [20.4, 20.7]]
    o3, o4 = (read_lines(saved(tmp_path, text), gps) for gps in (1.24e9, 1.38e9))
    assert o3 == pytest.approx(np.array([*fixed, [120.8, 121.2], [180.7, 181.3]]))
    wing = 0.1 * 181 / 121
    assert o4 == pytest.approx(np.array([*fixed, [120.9, 121.1], [181 - wing, 181 + wing]]))


def test_real_segment_lists():
    paths = sorted(data("segments").iterdir())
    assert len(paths) == 9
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
