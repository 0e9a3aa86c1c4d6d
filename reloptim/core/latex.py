"""Users' names and text as LaTeX. It is all ASCII, and nothing in it can become a command."""

import math
import re
import unicodedata

_GREEK_LIKE_LATIN = {"Alpha": "A", "Beta": "B", "Epsilon": "E", "Zeta": "Z", "Eta": "H", "Iota": "I"} | {
    "Kappa": "K", "Mu": "M", "Nu": "N", "Omicron": "O", "Rho": "P", "Tau": "T", "Chi": "X", "omicron": "o",
}  # fmt: skip
_GREEK_WORDS = ("lambda", "mu", "alpha", "beta", "gamma", "delta", "theta", "eta", "tau", "rho", "sigma")
_SYMBOL = re.compile(r"([^\W\d_]+)(?:_?([0-9]+)|_([^\W_]))?(?:\^([^\W_]+))?('*)")
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_SIGNS = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "*": "{*}",
    "<": "$<$", ">": "$>$", "|": "$|$", "±": r"$\pm$", "£": r"\pounds{}", "€": r"\texteuro{}",
    "¥": r"\textyen{}", "₹": "Rs", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}",
    "ł": r"\l{}", "Ł": r"\L{}", "\u2013": "--", "\u2014": "---", "\u2019": "'",
}  # fmt: skip


def one_line(text: str) -> str:
    """Users' text with nothing in it that could end a comment or steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def greek_name(letter: str) -> str:
    """lambda for λ and Lambda for Λ; empty for anything but the 24 Greek letters."""
    letter = unicodedata.normalize("NFKC", letter)[0]
    words = unicodedata.name(letter, "").split()
    if len(words) != 4 or not "\u03b1" <= letter.lower() <= "\u03c9":
        return ""
    name = words[3].lower().replace("lamda", "lambda")
    return name.title() if words[1] == "CAPITAL" else name


def latex_comment(text: str) -> str:
    spelt = "".join(greek_name(letter) or letter for letter in one_line(text))
    # TeX reads ^^M as a line end, which would close the comment.
    return "% " + re.sub(r"\^(?=\^)", "^ ", spelt.encode("ascii", "backslashreplace").decode())


def latex_text(text: str) -> str:
    """For text mode."""
    return "".join(map(_text_letter, one_line(text)))


def _text_letter(letter: str) -> str:
    if letter in _SIGNS or letter.isascii():
        return _SIGNS.get(letter, letter)
    if greek_name(letter):
        return f"${_math_letter(letter).strip()}$"
    base, *marks = list(unicodedata.normalize("NFKD", letter))
    if base.isascii() and base.isalnum() and all(mark in _ACCENTS for mark in marks):
        return "".join(f"\\{_ACCENTS[mark]}{{" for mark in marks) + base + "}" * len(marks)
    # Other scripts need XeLaTeX or LuaLaTeX, and a font that has them.
    return f'{{\\char"{ord(letter):X}}}'


def _math_letter(letter: str) -> str:
    if name := greek_name(letter):
        return _GREEK_LIKE_LATIN.get(name, f"\\{name} ")
    if not letter.isalnum():
        return {"_": r"\_", " ": r"\ "}.get(letter, "")
    return letter if letter.isascii() else rf"\mbox{{{_text_letter(letter)}}}"


def latex_word(word: str) -> str:
    """For math mode. Letters and digits alone get through."""
    if word in _GREEK_WORDS:
        return "\\" + word
    letters = re.sub(r"(\\ | )+$", "", "".join(map(_math_letter, word)))
    return letters if len(word) == 1 else rf"\mathrm{{{letters}}}"


def latex_symbol(symbol: str) -> str:
    """α1 gives \\alpha_{1}, and B0^R gives B_{0}^{R}."""
    parts = _SYMBOL.fullmatch(symbol)
    if not parts:
        return latex_word(symbol)
    stem, number, letter, upper, primes = parts.groups()
    below = f"_{{{number or latex_word(letter)}}}" if number or letter else ""
    above = (latex_word(upper) if upper else "") + r"\prime" * len(primes)
    return latex_word(stem) + below + (f"^{{{above}}}" if above else "")


def latex_number(value: float, digits: int = 6) -> str:
    """For math mode: 1.5e-07 gives 1.5 \\times 10^{-7}."""
    if not math.isfinite(value):
        return r"\mbox{--}" if math.isnan(value) else r"\infty" if value > 0 else r"-\infty"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def plain_symbol(symbol: str) -> str:
    """For text that is not LaTeX, such as an axis: α1 gives α₁."""
    parts = _SYMBOL.fullmatch(symbol)
    if not parts or not parts[2]:
        return symbol
    return parts[1] + parts[2].translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")) + symbol[parts.end(2) :]
