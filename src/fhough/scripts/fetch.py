"""Rule `fetch`: rule `strain` for all stretches in turn, so that no file is fetched twice."""

from fhough.scripts.strain import run

__all__ = ["run"]
