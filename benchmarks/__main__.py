import importlib
import sys
import tempfile
from pathlib import Path

from benchmarks import common

NAMES = (
    "hough",
    "scaling",
    "others",
    "inputs",
    "strain",
    "candidates",
    "followup",
    "plan",
    "release",
)

chosen = sys.argv[1:] or NAMES
if set(chosen) - set(NAMES):
    sys.exit(f"choose among {', '.join(NAMES)}")
for name in chosen:
    print(f"\n== {name}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        importlib.import_module(f"benchmarks.{name}").run(Path(folder))
sys.exit(f"\nMissed: {'; '.join(common.MISSED)}" if common.MISSED else 0)
