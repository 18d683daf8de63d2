"""Factors in headings, as in "annual rate (x10^-3)", "ag (g/10)" or "stiffness (1000 kN/m)"."""

import re

from rbdo._errors import InputError
from rbdo.io._cells import to_float

_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_POWER = r"10 ?(?:\^|\*\*) ?(?:[-+]?\d\d?|\([-+]?\d\d?\)|\{[-+]?\d\d?\})|10[⁻⁺]?[⁰¹²³⁴-⁹]{1,2}|1(?:\.0*)?e[-+]?\d\d?"
_ROUND = rf"(?:{_POWER}|10-\d|1/10+|10+(?:,000)*|0[.,]0*1)(?![\d.,])"
_WORDS = {"tenths": 0.1, "hundredths": 0.01, "thousandths": 1e-3, "thousands": 1e3, "millions": 1e6}
_UNIT = r"[ *]?(?:(?:m?g|gal|[kM]?N|kg|t|kips?|lbf?|USD|EUR|s)(?![a-z])|[cm]?m ?/|[$€£]|(?:/|per|1/) ?y)"
_FACTOR = re.compile(
    rf"(?<![\d.])(?<![\d.] )(?:(?<![a-z])x|(?<=\bg)x|[×·]|(?<!\*)\*) ?(?P<multiplier>{_ROUND})"
    rf"|(?:(?<=\bg)|(?<=\bgal)|(?<=[)\]²])|(?<=s2)|(?<=\^2)) ?/ ?(?P<divisor>{_ROUND})(?! ?y)"
    rf"|(?<![\w.,^=×*-])(?<![x×*] )(?P<power>{_POWER})(?={_UNIT}|\s?[cm]?m\b)"
    rf"|(?:(?<=[(\[])|(?<=\bin )|(?<=units of )|(?<=units: )|(?<=unit: )|(?<=units = ))"
    rf"(?P<round>{_ROUND})(?={_UNIT})(?! ?s\b)"
    rf"|(?<=[(\[])(?P<bare>{_POWER})(?=[)\]])"
    rf"|\b(?P<word>{'|'.join(_WORDS)})(?: of(?: an?\b)?)? ?",
    re.I,
)


def split_factor(label: str, *, bare: bool = True) -> tuple[float, str]:
    """What the numbers under a heading are to be multiplied by, and the heading without that factor.

    Without `bare`, "(1e-4)" alone is no factor: above a spectrum it is the rate of exceedance.
    """
    found = [match for match in _FACTOR.finditer(label) if bare or not match["bare"]]
    if not found:
        return 1.0, label
    match = found[0]
    rest = label[: match.start()] + label[match.end() :].lstrip(" *")
    factor = _WORDS[match["word"].lower()] if match["word"] else _value(match[str(match.lastgroup)])
    # "×1000 kg" is a unit. In "rate ×1000" the numbers may be thousands, or may have been multiplied already.
    before_unit = re.match(r" ?[^\W\d_]| ?[$€£]", label[match.end() :])
    in_doubt = (factor > 1 and not before_unit and not match["divisor"] and not match["word"]) or (
        match["divisor"] and factor < 1
    )
    if len(found) > 1 or in_doubt or not factor:
        raise InputError(
            f"the factor in {label.strip()[:80]!r} may mean that the numbers are to be multiplied, or that they have "
            "been: write the true values, and take the factor out"
        )
    return 1 / factor if match["divisor"] else factor, re.sub(r" ?(?:\( ?\)|\[ ?\])", "", rest).strip()


def _value(text: str) -> float:
    text = text.replace(" ", "")
    if power := re.fullmatch(r"10(?:(?:\^|\*\*)[({]?([-+]?\d+)[)}]?|(-\d|[⁻⁺⁰¹²³⁴-⁹]+))", text):
        return 10.0 ** int((power[1] or power[2]).translate(_SUPERSCRIPTS))
    return 1 / float(text[2:]) if text.startswith("1/") else to_float(re.sub(r"(?<=^1),000|(?<=0),000", "000", text))
