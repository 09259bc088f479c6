"""How today's description differs from a release's, in ways that would break a user's work."""

from promises.layouts import UNKNOWN

_POSITIONAL = ("positional_only", "positional_or_keyword")


def of_types(released, today):
    """Of two {part: type}. New parts pass."""
    gone = [f"{part} is gone" for part in released if part not in today]
    return gone + [
        f"{part} was {kind}, and is {today[part]}"
        for part, kind in released.items()
        if part in today and today[part] != kind and UNKNOWN not in (kind, today[part])
    ]


def _of_parameters(released, today):
    by_name = {each["name"]: each for each in today}
    for old in released:
        new = by_name.pop(old["name"], None)
        if new is None:
            yield f"{old['name']} is gone"
            continue
        for key, value in old.items():
            widened = key == "kind" and new[key] == "positional_or_keyword"
            if new.get(key) != value and not widened:
                yield f"the {key} of {old['name']} was {value}, and is {new.get(key)}"
    for name, new in by_name.items():
        if "default" not in new and not new["kind"].startswith("var_"):
            yield f"{name} is new and required"
    before, now = ([p["name"] for p in ps if p["kind"] in _POSITIONAL] for ps in (released, today))
    if now[: len(before)] != before:
        yield f"the order was {before}, and is {now}"


def of_names(released, today):
    """Of two {name: {kind, parameters}}. New names and new optional parameters pass."""
    found = of_types(*({name: x["kind"] for name, x in each.items()} for each in (released, today)))
    for name, old in released.items():
        if name in today and "parameters" in old:
            changes = _of_parameters(old["parameters"], today[name].get("parameters", []))
            found += [f"{name}: {change}" for change in changes]
    return found
