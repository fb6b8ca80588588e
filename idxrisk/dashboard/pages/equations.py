"""A fit's equations, written out with its estimates."""

import re
from collections.abc import Iterable, Mapping

from markupsafe import Markup, escape

from riskreports.formats import MINUS, significant

_TERM = re.compile(r"(?P<name>[A-Za-z]\w*)\[(?P<lag>\d+)\]")
_KERNEL_VARIANCE = re.compile(r"\b(GARCH|GJR|ARCH)(-M)?\(")
_SIGMA = "\N{GREEK SMALL LETTER SIGMA}"


def equations(
    specification: str, estimates: Mapping[str, float], confidence: float
) -> list[Markup]:
    """Nothing for a model, such as historical simulation, that its parameters do not spell out."""
    if "intercept" in estimates:
        return [_mean(estimates, "intercept", "e")]
    if "omega" not in estimates or "mu" not in estimates:
        return []
    if not _KERNEL_VARIANCE.search(specification):
        return []
    dynamics = [*_lagged(estimates, "ar", "u"), *_lagged(estimates, "ma", "e")]
    has_memory = "d" in estimates
    lines = [_mean(estimates, "mu", "u" if dynamics or has_memory else "e")]
    if dynamics or has_memory:
        level = "w" if has_memory else "u"
        terms = [*_lagged(estimates, "ar", level), (None, _at("e")), *_lagged(estimates, "ma", "e")]
        lines.append(_sum(_at(level), terms))
    if has_memory:
        power = significant(estimates["d"])
        lines.append(Markup(f"{_at('w')} = (1 {MINUS} B)<sup>{power}</sup> {_at('u')}"))
    if (correction := estimates.get(f"correction[{confidence:g}]")) is not None:
        blend = "a blend of four VaRs: two from recent price ranges, the past year's and this GJR's"
        lines.insert(0, Markup(f"VaR = {significant(correction)} &times; {blend}"))
    return [*lines, _variance(estimates)]


def _mean(estimates: Mapping[str, float], constant: str, error: str) -> Markup:
    """A factor model's terms are named as factors are, in capitals."""
    terms: list[tuple[float | None, str]] = [(estimates[constant], "")]
    for parameter, value in estimates.items():
        term = _TERM.fullmatch(parameter)
        if term and (term["name"].isupper() or term["name"] == "premium"):
            terms.append((value, _at(term["name"], int(term["lag"]))))
    left = "premium" if len(terms) > 1 else "r"
    if "delta" in estimates:
        terms.append((estimates["delta"], _at(_SIGMA)))
    return _sum(_at(left), [*terms, (None, _at(error))])


def _variance(estimates: Mapping[str, float]) -> Markup:
    falls = [
        (value, f"{square} [{square.replace('²', '')} &lt; 0]")
        for value, square in _lagged(estimates, "gamma", "e²")
    ]
    shocks, memory = _lagged(estimates, "alpha", "e²"), _lagged(estimates, "beta", f"{_SIGMA}²")
    return _sum(_at(f"{_SIGMA}²"), [(estimates["omega"], ""), *shocks, *falls, *memory])


def _lagged(estimates: Mapping[str, float], family: str, symbol: str) -> list[tuple[float, str]]:
    terms = (_TERM.fullmatch(parameter) for parameter in estimates)
    return [
        (estimates[term[0]], _at(symbol, int(term["lag"])))
        for term in terms
        if term and term["name"] == family
    ]


def _at(symbol: str, lag: int = 0) -> str:
    return f"{escape(symbol)}<sub>t{f'{MINUS}{lag}' if lag else ''}</sub>"


def _sum(left: str, terms: Iterable[tuple[float | None, str]]) -> Markup:
    written = []
    for value, symbol in terms:
        product = symbol if value is None else f"{significant(abs(value))} {symbol}".strip()
        written.append(f"{MINUS if value and value < 0 else '+'} {product}")
    right = " ".join(f"<span>{term}</span>" for term in written)
    return Markup(f"{left} = {re.sub(r'^<span>[+] ', '<span>', right)}")
