"""The targets of a config, from its list or its table."""

from fhough.config.schema import Config
from fhough.config.targets import Target
from fhough.errors import InputError
from fhough.inputs.lists.targets import read_targets
from fhough.inputs.text import Notes
from fhough.plan.resolve.files import blaming
from fhough.plan.resolve.remote import Remote

_MOST = 1000


def resolve_targets(config: Config, notes: Notes) -> tuple[Target, ...]:
    """Each with the search's age and distance where it has none of its own."""
    search, found = config.search, dict[str, Target]()
    if isinstance(given := config.targets, str):
        paths = Remote(config.output).text_files("targets", [given])
        with blaming("targets"):
            given = tuple(target for path in paths for target in read_targets(path, notes))
    if len(given) > _MOST:
        raise InputError(f"targets: {len(given):,} are over the limit of {_MOST:,}")
    for target in given:
        age, distance = target.age or search.age, target.distance or search.distance
        if age is None and search.spindown is None:
            raise InputError(f"targets: {target.name!r} has no `age`; give one, or search.spindown")
        if other := found.get(folder := target.folder.lower()):
            raise InputError(
                f"targets: {other.name!r} and {target.name!r} would share a folder; rename one"
            )
        found[folder] = target.model_copy(update={"age": age, "distance": distance})
    return tuple(found.values())
