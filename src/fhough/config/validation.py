"""Checking a config, with errors that name the key, the value and the remedy."""

import difflib
import re
import typing
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from fhough.config.datasets import check_dataset
from fhough.config.schema import Config, SearchSettings
from fhough.errors import InputError

_UNSAFE_IN_OUTPUT = re.compile(r"""[{}$`"'\\%*?\x00-\x1f]|<[a-z][a-z0-9_]*>|^[-~\s]|\s$|^$""")
_MOST_INJECTIONS = 100_000
_NOT_FOR_THE_DEFAULT = {  # and the deepest statistic that does use each
    "search.peak_threshold": "peaks",
    "coincidence.distance": "power",
    "coincidence.cluster_distance": "power",
}


def validate(given: Mapping[str, Any]) -> Config:
    """The config for plain data, as read from YAML. Raises `InputError` with a line per fault."""
    try:
        config = Config.model_validate(dict(given))
    except ValidationError as error:
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError("\n".join(_describe(fault) for fault in faults)) from None
    if _UNSAFE_IN_OUTPUT.search(config.output):
        raise InputError(
            f"output: {config.output!r} has characters that Snakemake or Slurm would interpret; "
            "name a folder without quotes, braces, <name>, $, %, *, ?, \\ or a leading - or ~"
        )
    if config.limits.injections > _MOST_INJECTIONS:
        raise InputError(
            f"limits.injections: {config.limits.injections:,} is over the limit of "
            f"{_MOST_INJECTIONS:,} to a band; a few hundred fix a limit to some percent"
        )
    _check_search(config.search, bool(config.targets))
    _check_statistic(config)
    for name, dataset in config.datasets.items():
        check_dataset(name, dataset)
    if config.signals and all(d.format != "simulated" for d in config.datasets.values()):
        raise InputError("signals: are added to simulated datasets only; remove the key")
    return config


def _check_search(search: SearchSettings, targets: bool) -> None:
    if targets and search.sky:
        raise InputError("search.sky: is set beside `targets`, which have their own; remove one")
    if search.spindown is None and search.age is None and not targets:
        raise InputError("search.spindown: is missing; add it, or a star's search.age")
    if search.spindown is not None and search.braking_index is not None:
        raise InputError(
            "search.braking_index: gives the spin-down from search.age, but search.spindown is "
            "set too; remove one"
        )
    if search.spindown is None and search.second_spindown is not None:
        raise InputError(
            "search.second_spindown: follows from search.age unless search.spindown is set; "
            "remove it, or give both ranges"
        )


def _check_statistic(config: Config) -> None:
    search = config.search
    if search.statistic != "peaks" and search.k_f % 2:
        raise InputError(
            f"search.k_f: {search.k_f} is odd, but the statistic {search.statistic} has cells of "
            "half a bin; make it even, or set `statistic: peaks` under `search`"
        )
    if "statistic" not in search.model_fields_set:
        for key, meant in _NOT_FOR_THE_DEFAULT.items():
            section, name = key.split(".")
            if name in getattr(config, section).model_fields_set:
                raise InputError(
                    f"{key}: is not used by the default statistic, {search.statistic}; "
                    f"remove it, or set `statistic: {meant}` under `search`"
                )
    if search.kept is not None and search.statistic != "coherent":
        raise InputError(
            f"search.kept: is for the second stage, which {search.statistic} lacks; remove it, "
            "or set search.statistic to coherent"
        )


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The config section that a field holds, alone or in a list or mapping."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_of, typing.get_args(annotation))), None)


def _keys_at(location: tuple[int | str, ...]) -> list[str]:
    section: type[BaseModel] = Config
    parts = iter(location)
    for part in parts:
        if part in section.model_fields:
            section = section_of(section.model_fields[str(part)].annotation) or section
            if part == "datasets":
                next(parts, None)
    return list(section.model_fields)


def _describe(fault: Mapping[str, Any]) -> str:
    location = fault["loc"]
    key = ".".join(str(part) for part in location if part != "") or "the config"
    if fault["type"] == "missing":
        return f"{key}: is missing; add it"
    value = re.sub(r"'([-+.\deE]+)'", r"\1", repr(fault["input"]))  # a file's numbers are text
    value = value if len(value) < 80 else value[:76] + " ..."
    if fault["type"] == "extra_forbidden":
        known = _keys_at(location[:-1])
        close = difflib.get_close_matches(str(location[-1]), known, n=1)
        remedy = f"did you mean `{close[0]}`?" if close else f"use one of {', '.join(known)}"
        return f"{key}: unknown key (set to {value}); {remedy}"
    if fault["type"] == "value_error":
        return f"{key}: {value} {fault['ctx']['error']}"
    if fault["type"] in ("model_type", "dict_type"):
        return f"{key}: {value} is not a section; write indented `key: value` lines below it"
    return f"{key}: {value} is refused; {fault['msg'][0].lower()}{fault['msg'][1:]}"
