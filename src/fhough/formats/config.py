"""Config files in YAML."""

import re
from pathlib import Path
from typing import Any

import yaml

from fhough.config.schema import Config
from fhough.config.validation import validate
from fhough.errors import InputError
from fhough.formats.text import UNREADABLE, read_text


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
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: yaml.ScalarNode | yaml.MappingNode) -> Any:
        if UNREADABLE in node.value:  # in a comment, such bytes do no harm
            problem = "it is not Unicode text; save it as UTF-8"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        return super().construct_scalar(node)


# Dates stay text for the schema to read, so that a wrong one is reported with its key.
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The plain data of a config file."""
    text = read_text(path, exact=True).replace("\xa0", " ").replace("\u2212", "-")
    text = re.sub("[\u201c\u201d]", '"', text)
    try:
        content = yaml.load(text.expandtabs(8), _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        mixed = re.search(r"^ *\t", text, re.M) and re.search(r"^ +\w", text, re.M)
        cause = f"{error.problem}" + "; indent with tabs or with spaces, not both" * bool(mixed)
        raise InputError(f"{path}, line {line}: is not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: is not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: has no `key: value` lines; `fhough init` writes a config")
    return content


def read_config(path: str | Path) -> Config:
    """The validated config in a YAML file."""
    return validate(read_yaml(path))
