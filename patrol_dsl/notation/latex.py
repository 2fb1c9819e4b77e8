"""Text and formulas for LaTeX, safe for pdflatex whatever the names hold."""

from __future__ import annotations

import re
import unicodedata
from fractions import Fraction

from patrol_dsl.integers import written
from patrol_dsl.reals.expression import Real, parameters_of

_SPECIAL = {
    **{c: "\\" + c for c in "#$%&_{}"},
    **{c: "{" + c + "}" for c in "[]*-`'"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
}
_GREEK_NAMES = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho
    sigma tau upsilon varphi chi psi omega"""
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψω", _GREEK_NAMES.split(), strict=True))
_NOT_IN_T1 = "ĦħĸĿŀŉŦŧſ"


def escaped(text: str) -> str:
    """Text as it is. A character that the standard fonts lack appears as its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(c: str) -> str:
    if c in _SPECIAL:
        return _SPECIAL[c]
    if c in _GREEK:
        return rf"\ensuremath{{\{_GREEK[c]}}}"
    if " " <= c <= "~" or ("À" <= c <= "ſ" and c not in _NOT_IN_T1):
        return c
    return f"{{[}}U+{ord(c):04X}{{]}}"


def symbol_latex(name: str) -> str:
    match = re.fullmatch(r"([A-Za-z])([0-9]*)", name) or re.fullmatch(
        r"([A-Za-z])\[(-?\d+)\]", name
    )
    if match:
        return f"{match[1]}_{{{match[2]}}}" if match[2] else name
    return rf"\textit{{{escaped(name)}}}"


def formula_latex(x: Real) -> str:
    """A number that has a formula."""
    if isinstance(x, Fraction):
        top, bottom = written(x.numerator), written(x.denominator)
        return top if x.denominator == 1 else rf"\frac{{{top}}}{{{bottom}}}"
    import sympy

    from patrol_dsl.reals.bridge import to_sympy

    names = {sympy.Symbol(name): symbol_latex(name) for name in parameters_of(x)}
    return str(sympy.latex(to_sympy(x), symbol_names=names))
