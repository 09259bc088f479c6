"""The names, commands and config keys of whichever fhough is imported, as plain data.

tools/record_release.py runs this on a release, so it may use only what every release has.
"""

import inspect
import pkgutil
import re
import typing

from pydantic import BaseModel

from fhough import api
from fhough.cli.main import main
from fhough.config.schema import Config


def public_names(docs):
    """Those that the text of docs/api.md lists: in its table of names, and in that of formulas."""
    interface, _, formulas = docs.partition("`fhough.theory`")
    row, name = r"(?m)^\| (`.*?) \| (.*) \|$", r"`(\w+)`"
    cells = "".join(map(" ".join, re.findall(row, interface)))
    names = [f"api.{each}" for each in api.__all__ if each in re.findall(name, cells)]
    for module, holds in re.findall(row, formulas):
        names += [f"theory.{module.strip('`')}.{each}" for each in re.findall(name, holds)]
    return names


def _default(value):
    if isinstance(value, BaseModel):  # its own repr would change with each new key
        return f"{type(value).__name__}({value.model_dump(exclude_defaults=True) or ''})"
    return getattr(value, "__name__", None) or repr(value)


def _parameters(function):
    """Each as `name`, `kind` and, if it has one, `default`."""
    return [
        {"name": each.name, "kind": each.kind.name.lower()}
        | ({} if each.default is each.empty else {"default": _default(each.default)})
        for each in inspect.signature(function).parameters.values()
    ]


def _within(hint):
    yield hint
    for part in typing.get_args(hint):
        yield from _within(part)


def python_surface(names):
    """The call signatures of those of `names` that exist."""
    found = {}
    for name in names:
        try:
            thing = pkgutil.resolve_name(f"fhough.{name}")
        except (AttributeError, ImportError):
            continue
        found[name] = {"kind": "class" if inspect.isclass(thing) else "function"}
        if not (inspect.isclass(thing) and issubclass(thing, Exception)):
            found[name]["parameters"] = _parameters(thing)
    return found


def command_surface():
    """Each command's arguments, as positional parameters, and its flags, as keywords."""
    found = {}
    commands = {f"fhough {name}": command for name, command in main.commands.items()}
    for name, command in ({"fhough": main} | commands).items():
        parameters = []
        for each in command.params:
            about = each.to_info_dict()
            kind = "keyword_only" if each.param_type_name == "option" else "positional_only"
            values = 0 if about.get("is_flag") else about["nargs"]
            shared = {"kind": kind, "values": values, "repeats": about["multiple"]}
            shared |= {} if each.required else {"default": repr(about["default"])}
            parameters += [{"name": flag} | shared for flag in each.opts + each.secondary_opts]
        found[name] = {"kind": "command", "parameters": parameters}
    return found


def config_surface(section=Config, name="config"):
    """Each section's keys, as keywords, and the words that a key may be."""
    found, keys = {}, []
    for key, field in section.model_fields.items():
        keys.append({"name": field.alias or key, "kind": "keyword_only"})
        if not field.is_required():
            keys[-1]["default"] = _default(field.get_default(call_default_factory=True))
        for part in _within(field.annotation):
            if typing.get_origin(part) is typing.Literal:
                found |= {f"{name}.{key}: {x}": {"kind": "choice"} for x in typing.get_args(part)}
            elif inspect.isclass(part) and issubclass(part, BaseModel):
                found |= config_surface(part, f"{name}.{key}")
    return {name: {"kind": "section", "parameters": keys}} | found
