"""The names, commands and config keys of whichever fhough is imported, as plain data.

tools/record_release.py runs this on a release, so it may use only what every release has.
"""

import ast
import dataclasses
import functools
import importlib
import inspect
import pkgutil
import typing

from pydantic import BaseModel

from fhough import api, theory
from fhough.cli.main import main
from fhough.config.schema import Config


def public_names():
    """What fhough.api lists, and what the modules of fhough.theory define."""
    names = [f"api.{name}" for name in api.__all__]
    for module in (each.name for each in pkgutil.iter_modules(theory.__path__)):
        source = inspect.getsource(importlib.import_module(f"fhough.theory.{module}"))
        for node in ast.parse(source).body:
            targets = [node, getattr(node, "target", None), *getattr(node, "targets", ())]
            defined = [getattr(each, "name", getattr(each, "id", "_")) for each in targets]
            names += [f"theory.{module}.{name}" for name in defined if name[0] != "_"]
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


def _our_classes(*hints):
    parts = (part for hint in hints for part in _within(hint))
    return [each for each in parts if inspect.isclass(each) and _is_ours(each)]


def _is_ours(cls):
    return cls.__module__.startswith("fhough.")


def _returned(function):
    return _our_classes(typing.get_type_hints(function).get("return"))


def _fields(cls):
    if issubclass(cls, BaseModel):
        return {name: field.annotation for name, field in cls.model_fields.items()}
    return typing.get_type_hints(cls)


def _add_class(found, cls, *, made_by_users):
    """Users do not make what functions return, so those constructors are free to change."""
    name, fields = cls.__name__, _fields(cls)
    has_constructor = dataclasses.is_dataclass(cls) or issubclass(cls, BaseModel)
    if (made_by_users and has_constructor) or issubclass(cls, tuple):  # tuples are unpacked
        if found.get(name, {}).get("parameters"):
            return
        found[name] = {"kind": "class", "parameters": _parameters(cls)}
    elif name in found:
        return
    else:
        found[name] = {"kind": "class"}
    for base in cls.__mro__[1:]:
        if issubclass(base, BaseException):
            found[f"{name} is a {base.__name__}"] = {"kind": "base"}
    for field, hint in fields.items():
        if field[0] != "_":
            found[f"{name}.{field}"] = {"kind": "attribute"}
            for inner in _our_classes(hint):
                _add_class(found, inner, made_by_users=made_by_users)
    members = {key for base in cls.__mro__ if _is_ours(base) for key in vars(base)}
    for key in sorted(members - set(fields)):
        if (key[0] == "_" and key not in ("__len__", "__getitem__")) or key.startswith("model_"):
            continue
        member = getattr(cls, key)
        if isinstance(member, property | functools.cached_property):
            found[f"{name}.{key}"] = {"kind": "attribute"}
            member = member.fget if isinstance(member, property) else member.func
        elif callable(member):
            found[f"{name}.{key}"] = {"kind": "method", "parameters": _parameters(member)}
        else:
            found[f"{name}.{key}"] = {"kind": "attribute"}
            continue
        for inner in _returned(member):
            _add_class(found, inner, made_by_users=False)


def python_surface(names):
    """Those of `names` that exist, and the members of every class that they lead to."""
    found = {}
    for name in names:
        try:
            thing = pkgutil.resolve_name(f"fhough.{name}")
        except (AttributeError, ImportError):
            continue
        if inspect.isclass(thing):
            found[name] = {"kind": "class"}
            _add_class(found, thing, made_by_users=True)
        elif inspect.isfunction(getattr(thing, "__wrapped__", thing)):
            found[name] = {"kind": "function", "parameters": _parameters(thing)}
            for cls in _returned(thing):
                _add_class(found, cls, made_by_users=False)
        else:
            found[name] = {"kind": "constant"}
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
