"""Segments as LIGO_LW XML, written by igwn_ligolw, and as JSON."""

import json
import re

import lal
import lalpulsar
import numpy as np
import pytest

from fhough.errors import InputError
from fhough.inputs.lists.segments import read_segments
from fhough.inputs.text import Notes

from support.segments import write_xml

ACTIVE = [[1238166018, 1238170549.5], [1238170954, 1238172929]]
OTHER = [[1238100000, 1238100100]]
FLAG = {"ifo": "H1", "name": "READY", "version": 1, "known": [[1e9, 2e9]], "active": ACTIVE}


@pytest.mark.parametrize("seed", range(6))
def test_random_flags_read_back(tmp_path, seed):
    random = np.random.default_rng(seed)
    times = 1238166018 + random.integers(1, 90_000, 2 * random.integers(1, 40)).cumsum() / 4
    active = times.reshape(-1, 2).tolist()
    flags = [("L1", "READY", OTHER), ("H1", "READY", active)]
    path = write_xml(tmp_path / ["a.xml", "a.xml.gz", "a"][seed % 3], flags)
    assert read_segments(path, "H1").tolist() == active
    assert read_segments(path, "L1").tolist() == OTHER
    ours, theirs = FLAG | {"active": active}, FLAG | {"ifo": "L1"}
    gwosc = {"id": "H1_DATA", "segments": active}
    for content in (ours, [theirs, ours], {"results": [ours]}, gwosc, active):
        text = json.dumps(content, indent=[None, 2][seed % 2])
        (tmp_path / "b").write_text(text, random.choice(["utf-8", "utf-8-sig", "utf-16"]))
        assert read_segments(tmp_path / "b", "H1").tolist() == active


def test_the_result_of_a_query_with_old_ids(tmp_path):
    path = write_xml(tmp_path / "a.xml", [("H1", "READY", OTHER), ("H1", "RESULT", ACTIVE)])
    columns = "".join(
        f'<Column Name="segment:{name}" Type="ilwd:char"/>'
        for name in ("segment_def_id", "start_time", "end_time")
    )
    old = re.sub(
        r'<Table Name="segment:table">.*?</Table>',
        f'<Table Name="segmentgroup:segment:table">{columns}<Stream Delimiter=",">'
        '"segment_definer:segment_def_id:0",1238166018,1238170549,\n</Stream></Table>',
        write_xml(tmp_path / "b.xml", [("H1", "READY", [])]).read_text(),
        flags=re.S,
    )
    (tmp_path / "b.xml").write_text(old)
    assert read_segments(path, "H1").tolist() == ACTIVE
    assert read_segments(tmp_path / "b.xml", "H1").tolist() == [[1238166018, 1238170549]]


def test_another_detectors_flag_gets_a_warning(tmp_path):
    notes = Notes()
    read_segments(write_xml(tmp_path / "a.xml", [("H1", "READY", ACTIVE)]), "L1", notes)
    assert notes.warnings[0].endswith("H1:READY is not a flag of L1")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ([FLAG, FLAG | {"name": "NOISY"}], r"several flags \(H1:NOISY, H1:READY\)"),
        (FLAG | {"metadata": {"active_indicates_ifo_badness": True}}, "marks bad times"),
        (FLAG | {"active": []}, "no active segments"),
        ({"known": ACTIVE}, "active: Field required"),
        (FLAG | {"active": [ACTIVE[0], ACTIVE[1][::-1]]}, "ends before it starts"),
        (FLAG | {"active": [[None, 1238170549]]}, "active.0.0: .* number"),
    ],
)
def test_what_is_not_one_flag_of_good_times_is_refused(tmp_path, content, cause):
    (tmp_path / "a.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"a.json: .*{cause}"):
        read_segments(tmp_path / "a.json", "H1")


@pytest.mark.parametrize("rest", ["", " 2"])
def test_lals_columns_are_read_as_lal_reads_them(tmp_path, rest):
    path = tmp_path / "a.txt"
    path.write_text(f"% by LAL\n1238166018 1238169618{rest}\n1238170000 1238173600{rest}\n")
    theirs = lalpulsar.ReadSegmentsFromFile(str(path))
    segments = [lal.SegListGet(theirs, k) for k in range(theirs.length)]
    assert read_segments(path).tolist() == [[float(s.start), float(s.end)] for s in segments]
