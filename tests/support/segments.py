"""Segments in LIGO_LW XML, written by the format's own library."""

from igwn_ligolw import ligolw, utils
from igwn_ligolw.utils import segments
from igwn_segments import segment, segmentlist
from lal import LIGOTimeGPS


def write_xml(path, flags):
    """Each flag is (detector, name, active segments), and is known at all times."""
    document = ligolw.Document()
    document.appendChild(ligolw.LIGO_LW())
    with segments.LigolwSegments(document, document.register_process("test", {})) as tables:
        for detector, name, active in flags:
            active, known = (
                segmentlist(segment(*map(LIGOTimeGPS, pair)) for pair in pairs)
                for pairs in (active, [(1e9, 2e9)])
            )
            tables.add(segments.LigolwSegmentList(active, known, {detector}, name, 1, 'a, "b"'))
    utils.write_filename(document, str(path))
    return path
