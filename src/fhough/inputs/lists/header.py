"""What the names above a table's columns mean."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from fhough.arrays import Floats

OTHER = "other"
"""The role of a column that is known not to matter, such as an index or a remark."""

_OTHERS = r"|index|idx|id|no|nr|row|seg(ment)?( ?(id|no|number))?|unnamed \d+"
_OTHERS += r"|(remark|comment|note|name|label|reason|cause|source|origin|description)s?"
_WITH_UNIT = re.compile(r"(.+?)(?:\s*[(\[]\s*(.*?)\s*[)\]].*|(?:\s+in\s+|[\s_/]+)(\w+))")


def factor(unit: str, wanted: str) -> float:
    """What turns values in a typed `unit` into the `wanted` one; 0 if nothing does."""
    from astropy.units import Unit  # slow, and few tables need it

    unit = unit if unit in ("MHz", "Myr", "Gyr", "Mpc") else re.sub("h(ert)?z", "Hz", unit.lower())
    unit = re.sub(r"^in |^gps\W*(time)?|(?<=^s)ecs?$|(?<=\w\w)s$", "", unit) or "s"
    try:
        return float(Unit(unit).to(wanted))
    except ValueError:
        return 0.0


@dataclass(frozen=True)
class Kind:
    """What the columns of one kind of table can be."""

    names: Mapping[str, str]  # for each role, a pattern of its names, in lower case with spaces
    layouts: Sequence[Sequence[str]]  # the sets of roles that suffice, the fullest first
    by_order: Callable[[Floats], Sequence[str]]  # the roles of (n, width) numbers; or a ValueError
    units: Mapping[str, str]  # of the roles that have one

    def layout(self, roles: Iterable[str]) -> Sequence[str]:
        """The fullest set that some roles hold; empty if they hold none whole."""
        return next(filter(set(roles).issuperset, self.layouts), ())

    def _role(self, name: str) -> str:
        words = " ".join(re.findall(r"[^\W_]+|%", name.lower()))
        known = (*self.names.items(), (OTHER, _OTHERS))
        return next((role for role, pattern in known if re.fullmatch(pattern, words)), "")

    def meaning(self, name: str) -> tuple[str, str]:
        """The role and the unit in a name such as `width [mHz]`; each is empty if it has none."""
        role, parts = self._role(name), _WITH_UNIT.fullmatch(name)
        last = parts[3] if parts and not role else ""  # unlike that of `h0_error`, it may be a unit
        units = {"Hz", "s", *self.units.values()}
        if parts and (parts[2] or (last and any(factor(last, each) for each in units))):
            return self._role(parts[1]), parts[2] or parts[3]
        return role, ""
