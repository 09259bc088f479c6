"""For profiles/default, which Snakemake would put above the user's own profiles."""

import argparse
import os
from collections.abc import Mapping
from typing import Any


def given_profiles() -> list[str]:
    """The profiles that this Snakemake was started with."""
    options = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    options.add_argument("--profile", action="append")
    named = options.parse_known_args()[0].profile or [os.environ.get("SNAKEMAKE_PROFILE")]
    return [name for name in named if name and name != "none"]


def left_open(wanted: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `wanted` options that none of them sets."""
    from snakemake.cli import get_profile_dir
    from snakemake.profiles import ProfileConfigFileParser

    taken = set()
    for _, path in filter(None, map(get_profile_dir, given_profiles())):
        with path.open() as file:
            taken |= set(ProfileConfigFileParser().parse(file))
    return {key: value for key, value in wanted.items() if key not in taken}
