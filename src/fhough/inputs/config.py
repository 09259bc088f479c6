"""Config files in YAML."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from fhough.config.angles import ANGLE_KEYS
from fhough.config.schema import Config
from fhough.config.validation import validate
from fhough.config.values import lowered
from fhough.errors import InputError
from fhough.inputs.text import DEEPEST, UNREADABLE, over_limit, read_text

MOST_MEGABYTES = 10
MOST_VALUES = 100_000


def _angle_as_text(key: yaml.Node, value: yaml.Node) -> yaml.Node:
    """YAML 1.1 would read an unquoted 23:23:27.9 as a number in base 60."""
    if (
        isinstance(value, yaml.ScalarNode)
        and lowered(str(key.value)) in ANGLE_KEYS
        and ":" in value.value
    ):
        return yaml.ScalarNode("tag:yaml.org,2002:str", value.value, value.start_mark)
    return value


class _Loader(yaml.SafeLoader):
    """Refuses text that could not be decoded, and a key given twice, of which YAML keeps one."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"the key {key.value!r} is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        self.flatten_mapping(node)
        node.value = [(key, _angle_as_text(key, value)) for key, value in node.value]
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: yaml.ScalarNode | yaml.MappingNode) -> Any:
        if UNREADABLE in node.value:  # in a comment, such bytes do no harm
            problem = "it is not Unicode text; save it as UTF-8"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        return super().construct_scalar(node)


# Dates stay text for the schema to read, so that a wrong one is reported with its key.
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def _check_size(path: str | Path, text: str) -> None:
    """Count the levels and the values, with those that aliases repeat, before any is built."""
    count, sizes = 0, dict[str | None, int]()
    opened: list[tuple[str | None, int]] = []  # the anchor of each level, and the count before it
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        if isinstance(event, yaml.AliasEvent):
            endless = any(anchor == event.anchor for anchor, _ in opened)
            count += MOST_VALUES if endless else sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.NodeEvent):
            count += 1
        if len(opened) > DEEPEST:
            raise over_limit(path, f"{DEEPEST} levels of nesting")
        if count > MOST_VALUES:
            raise over_limit(path, f"{MOST_VALUES:,} values")


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The plain data of a config file."""
    text = read_text(path, MOST_MEGABYTES, exact=True).replace("\xa0", " ").replace("\u2212", "-")
    text = re.sub("[\u201c\u201d]", '"', text)
    try:
        # Where libyaml is stricter than the loader, the loader's own errors are the ones to show.
        with suppress(yaml.YAMLError):
            _check_size(path, text.expandtabs(8))
        content = yaml.load(text.expandtabs(8), _Loader)
    except InputError:
        raise
    except RecursionError:
        raise over_limit(path, f"{DEEPEST} levels of nesting") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        mixed = re.search(r"^ *\t", text, re.M) and re.search(r"^ +\w", text, re.M)
        cause = f"{error.problem}" + "; indent with tabs or with spaces, not both" * bool(mixed)
        raise InputError(f"{path}, line {line}: is not valid YAML: {cause}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: is not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: has no `key: value` lines; `fhough init` writes a config")
    return content


def with_typed_angles(merged: Any, typed: Any, key: Any = "") -> Any:
    """What another YAML reader made of a file, with the angles as `read_yaml` found them `typed`.

    An angle that a later file or the command line has replaced stays as it is.
    """
    if isinstance(merged, dict) and isinstance(typed, dict):
        return {k: with_typed_angles(value, typed.get(k), k) for k, value in merged.items()}
    if isinstance(merged, list) and isinstance(typed, list) and len(merged) == len(typed):
        return list(map(with_typed_angles, merged, typed))
    colons = isinstance(typed, str) and re.fullmatch(r"[+-]?\d+(:\d+)+(\.\d*)?", typed)
    misread = colons and lowered(key) in ANGLE_KEYS and merged == yaml.safe_load(typed)
    return typed if misread else merged


def read_config(path: str | Path) -> Config:
    """The validated config in a YAML file."""
    return validate(read_yaml(path))
