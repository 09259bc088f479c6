import shutil
import subprocess

import numpy as np
import pytest

from fhough.paper import latex

from support.paper import parsed


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (108.857159394, 3.14e-9, "$108.8571593940(31)$"),
        (6.7123e-25, 4.26e-26, r"$6.71(43)\times10^{-25}$"),
        (-1.46e-17, 2.96e-15, r"$0.0(30)\times10^{-15}$"),
        (9.996e-25, 9.96e-26, r"$1.00(10)\times10^{-24}$"),
        (1234.5, 250, r"$1.23(25)\times10^{3}$"),
        (0.5, 0.0123, "$0.500(12)$"),
        (0.5, None, "plain"),
        (0.5, 0.0, "plain"),
        (0.5, np.inf, "plain"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, expected):
    assert latex.measured(value, error, "plain") == expected


def test_any_number_reads_back_within_half_of_its_last_digit():
    random = np.random.default_rng(0)
    for _ in range(3000):
        value = random.choice([-1, 1]) * 10 ** random.uniform(-27, 7)
        error = abs(value) * 10 ** random.uniform(-12, 2)
        seen, seen_error, unit = parsed(latex.measured(value, error, ""))
        assert max(abs(seen - value), abs(seen_error - error)) <= 0.51 * unit
        assert 10 <= round(seen_error / unit) <= 99
        seen, _, unit = parsed(latex.number(value))
        assert abs(seen - value) <= 0.51 * unit
        assert 100 <= round(abs(seen) / unit) <= 999


def test_lacking_values_leave_their_cells_empty():
    assert {latex.number(None), latex.number(np.nan), latex.fixed(None, 1)} == {""}
    assert latex.fixed(-0.01, 1) == "$0.0$"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (r"a_b & 5% \input{x}", r"a\_b \& 5\% \textbackslash{}input\{x\}"),
        ("$#^^5c\n\n~", r"\$\#\textasciicircum{}\textasciicircum{}5c \textasciitilde{}"),
        ("a---b", "a-{}-{}-b"),
        ("Gr\u00f6\u00dfe e\u0301 \u03bb \u661f", r"Gr\"o\ss{}e \'e \ensuremath{\lambda} (U+661F)"),
        ("\u0416\u0105\x00\x7f", "(U+0416)(U+0105)(U+0000)(U+007F)"),
    ],
)
def test_text_stays_text(words, expected):
    assert latex.text(words) == expected


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_every_letter_compiles_without_a_package(tmp_path):
    letters = map(chr, [*range(0x3000), *range(0x1D400, 0x1D800)])
    body = "\n\n".join(latex.text(f"a{letter}{letter}b") for letter in letters)
    source = f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}\n"
    (tmp_path / "all.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-draftmode", "-interaction=batchmode", "-no-shell-escape", "all"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300, check=False)
    log = (tmp_path / "all.log").read_text("latin-1")
    assert done.returncode == 0, log[-3000:]
    assert "Missing character" not in log
