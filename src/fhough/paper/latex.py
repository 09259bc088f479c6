"""Text and numbers as LaTeX that needs no package."""

import math
import re
from decimal import Decimal

from pylatexenc import latexencode

from fhough.physics.parameters import Axis

# Beyond these, pylatexenc's commands need packages or other fonts.
_LATIN, _GREEK, _DASHES = range(0x180), range(0x391, 0x3CA), (0x2013, 0x2014, 0x2212)
_ONLY_IN_T1 = "«»ÐÞðþĄąĐđĘęĮįŉŊŋŲų"
_COMMANDS = {
    code: command
    for code, command in latexencode.get_builtin_uni2latex_dict().items()
    if (code in _LATIN or code in _GREEK or code in _DASHES) and chr(code) not in _ONLY_IN_T1
} | {
    ord('"'): r"\texttt{\char34}",
    ord("`"): r"\texttt{\char18}",
    ord("|"): r"\textbar",
    ord("["): "{[}",  # a command before it would take an option
    0x7F: "(U+007F)",
}
_ENCODER = latexencode.UnicodeToLatexEncoder(
    conversion_rules=[latexencode.UnicodeToLatexConversionRule(latexencode.RULE_DICT, _COMMANDS)],
    replacement_latex_protection="braces-after-macro",
    unknown_char_policy=lambda letter: f"(U+{ord(letter):04X})",
    unknown_char_warning=False,
)


def text(words: str) -> str:
    """Any text, so that it prints as it is. A letter that pdfLaTeX lacks prints as its number."""
    escaped = _ENCODER.unicode_to_latex(" ".join(words.split()))
    return re.sub("-(?=-)", "-{}", escaped)  # or hyphens would join to a dash


def unit(axis: Axis) -> str:
    """That of an axis of the spin."""
    return re.sub(r"\^\d", r"$\g<0>$", axis.unit)


def _scaled(value: float, last: int, size: float, bracket: str = "") -> str:
    """`value` rounded to 10^`last`. It gets a power of ten if `size` is far from 1."""
    rounded = Decimal(value).quantize(Decimal(1).scaleb(last)) + 0  # adding 0 drops the sign of -0
    first = max(rounded.adjusted() if rounded else last, Decimal(size).adjusted() if size else last)
    power = first if first < -3 or first > 5 or last > 0 else 0
    digits = f"{rounded.scaleb(-power):.{max(power - last, 0)}f}{bracket}"
    return f"${digits}\\times10^{{{power}}}$" if power else f"${digits}$"


def _last_place(value: float, digits: int) -> int:
    """The power of ten of the last of so many significant digits, once they are rounded."""
    return int(f"{value:.{digits - 1}e}".split("e")[1]) - digits + 1


def number(value: float | None, digits: int = 3) -> str:
    """To so many significant digits; nothing for a lacking value."""
    if value is None or not math.isfinite(value):
        return ""
    return _scaled(value, _last_place(value, digits), 0) if value else "$0$"


def fixed(value: float | None, decimals: int) -> str:
    """To so many decimals."""
    return "" if value is None or not math.isfinite(value) else f"${value:z.{decimals}f}$"


def exact(value: float) -> str:
    """A setting, or the edge of a band, with the digits that it has."""
    mantissa, _, power = f"{value:.10g}".partition("e")
    return f"${mantissa}\\times10^{{{int(power)}}}$" if power else f"${mantissa}$"


def measured(value: float | None, error: float | None, otherwise: str) -> str:
    """As 1.2345(67), with the error in the last two digits; without an error, `otherwise`."""
    if value is None or not error or not math.isfinite(error) or error < abs(value) * 1e-17:
        return otherwise
    last = _last_place(error, 2)
    return _scaled(value, last, 10.0 ** (last + 1.5), f"({round(error / 10.0**last)})")
