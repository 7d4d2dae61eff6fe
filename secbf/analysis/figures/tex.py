"""A figure's text for LaTeX: what is plain stays plain, and `$…$` stays math."""

import re
import unicodedata

from secbf.analysis.labels import FORMULA, has_math

PLAIN = {
    **{sign: f"\\{sign}" for sign in "&%#_{}$"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# pdfLaTeX knows accented letters, but few of the signs that formulas use.
SIGNS = {
    **{"−": "-", "≤": r"\le", "≥": r"\ge", "≈": r"\approx", "≠": r"\ne", "∞": r"\infty"},
    **{"∈": r"\in", "∑": r"\sum", "√": r"\surd", "∥": r"\|", "′": "{}'"},
}
GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"  # The others look like Latin letters.


def to_tex(text: str) -> str:
    if "\n" in text:
        return r"\\{}".join(map(to_tex, text.split("\n")))
    parts = re.split(f"({FORMULA})", text) if has_math(text) else [text]
    return "".join((_math if index % 2 else _plain)(part) for index, part in enumerate(parts))


def _plain(text: str) -> str:
    signs = (
        PLAIN.get(sign) or (f"${math}$" if (math := _sign(sign)) else sign)
        for sign in text.replace(r"\$", "$")
    )
    return re.sub("-(?=-)", "-{}", "".join(signs))  # or two hyphens would become a dash


def _math(formula: str) -> str:
    formula = re.sub(r"(?<!\\)([%&#])", r"\\\1", formula.replace(r"\mathdefault", ""))
    return "".join(f"{math} " if (math := _sign(sign)) else sign for sign in formula)


def _sign(sign: str) -> str | None:
    """The math for a Greek letter, a raised or lowered character, or one of `SIGNS`."""
    if sign in SIGNS:
        return SIGNS[sign]
    form, _, code = unicodedata.decomposition(sign).partition(" ")
    if form in ("<super>", "<sub>") and " " not in code:
        inner = chr(int(code, 16))
        return f"{{}}{'^' if form == '<super>' else '_'}{{\\mathrm{{{_sign(inner) or inner}}}}}"
    if (letter := unicodedata.normalize("NFKC", sign)[0]) in GREEK:
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
        return "\\" + (name.lower() if letter.islower() else name.title())
    return None
