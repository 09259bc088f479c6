"""Config files, in YAML 1.2."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError

from fhough.config.schema import Config
from fhough.config.validation import validate
from fhough.errors import InputError
from fhough.inputs.text import over_limit, read_text

MOST_MEGABYTES, MOST_VALUES, DEEPEST = 10, 100_000, 50


class _AsTyped(SafeConstructor):
    """Numbers and dates stay text. Only the schema knows that 0123 is a name, or 123."""


for _tag in ("int", "float", "timestamp"):
    _AsTyped.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The plain data of a config file."""
    text = read_text(path, MOST_MEGABYTES).expandtabs().replace("\xa0", " ")  # as web pages indent
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor, yaml.max_depth = _AsTyped, DEEPEST
    if text.count(",") + text.count("\n") > MOST_VALUES:  # that would be slow to parse
        raise over_limit(path, f"{MOST_VALUES:,} values")
    try:
        content = yaml.load(text)
    except MaxDepthExceededError:
        raise over_limit(path, f"{DEEPEST} levels of nesting") from None
    except (YAMLError, ValueError, TypeError, KeyError) as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        place = f"{path}, line {mark.line + 1}" if mark else path
        raise InputError(f"{place}: is not valid YAML: {str(cause).splitlines()[0]:.200}") from None
    values = [content]
    for each in values:  # it grows, by as much as aliases repeat
        if isinstance(each, dict | list):
            values += each.values() if isinstance(each, dict) else each
        if len(values) > MOST_VALUES:
            raise over_limit(path, f"{MOST_VALUES:,} values")
        if isinstance(each, str) and "\ufffd" in each:
            raise InputError(f"{path}: {each[:60]!r} is not Unicode text; save the file as UTF-8")
    if not isinstance(content, dict):
        raise InputError(f"{path}: has no `key: value` lines; `fhough init` writes a config")
    return content


def read_config(path: str | Path) -> Config:
    """The validated config in a YAML file."""
    return validate(read_yaml(path))
