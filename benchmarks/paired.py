"""`search_band` of a pickled peakmap and grid, by whichever fhough is on the path."""

import pickle
import sys
from pathlib import Path

from fhough import api

if __name__ == "__main__":
    peakmap, settings, shape = pickle.loads(Path(sys.argv[1]).read_bytes())
    grid = api.SearchGrid(api.Grid(**settings), *shape)
    Path(sys.argv[2]).write_bytes(pickle.dumps(api.search_band(peakmap, grid)))
