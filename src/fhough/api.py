"""The Python interface. What this module names keeps working in later releases; see docs/api.md."""

from fhough.config.schema import Grid, SkyRegion, Vetoes
from fhough.errors import InputError
from fhough.hough.direct import HoughMap, hough_map
from fhough.hough.search import search_band
from fhough.inputs.ffts.dataset import read_ffts
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import calibrate
from fhough.physics.coordinates import from_equatorial
from fhough.physics.source import Source
from fhough.report.candidate_plots import (
    plot_growth,
    plot_hough_map,
    plot_ladder,
    plot_peakmap,
    plot_projection,
    plot_sky_around,
)
from fhough.report.search_plots import plot_candidates, plot_limits, plot_sky
from fhough.sfdb.database import Sfdb
from fhough.sfdb.simulation import simulate
from fhough.sfdb.timeseries import time_series
from fhough.sfdb.weighting import weigh
from fhough.statistics.number_count import count_track
from fhough.store.peakmap import read_peakmap
from fhough.store.sfdb import read_sfdb
from fhough.store.tables import read_candidates
from fhough.templates.grid import SearchGrid

__all__ = [
    "Grid",
    "HoughMap",
    "InputError",
    "Peakmap",
    "SearchGrid",
    "Sfdb",
    "SkyRegion",
    "Source",
    "Vetoes",
    "apply_vetoes",
    "calibrate",
    "count_track",
    "from_equatorial",
    "hough_map",
    "make_peakmap",
    "plot_candidates",
    "plot_growth",
    "plot_hough_map",
    "plot_ladder",
    "plot_limits",
    "plot_peakmap",
    "plot_projection",
    "plot_sky",
    "plot_sky_around",
    "read_candidates",
    "read_ffts",
    "read_peakmap",
    "read_sfdb",
    "search_band",
    "simulate",
    "time_series",
    "weigh",
]
