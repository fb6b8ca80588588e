"""Translates the sentences that a run stored in English, such as an alert's message.

The catalogue has the form of each such sentence under the context "stored", with `{name}` where a
figure or a name stands. The context "phrase" has the few words that may stand among those figures.
A sentence of another form is left out, and the text then says so.
"""

import re
from datetime import date, datetime
from functools import cache

from riskreports import formats
from riskreports.language import Language, catalogue, current_language, is_english, tr

_SENTENCE_BREAK = re.compile(r"(?<=\.) (?=[A-Z0-9`])")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d? (?:Jan|Feb|Ma[ry]|Apr|Ju[nl]|Aug|Sep|Oct|Nov|Dec) \d{4}")
_NUMBER = re.compile(r"\d+(?:[,.]\d+)+")
_SCALE = re.compile("(?<=\\d\N{NO-BREAK SPACE})(m|bn|tn)\\b")
_DAYS = re.compile(r"(\d) days\b")
_MORE = re.compile(r" and ([\d,]+) more")


def retold(text: str) -> str:
    """Give a stored text in the language that is being written."""
    if is_english():
        return text
    told = [_clauses(sentence.rstrip(".")) for sentence in _SENTENCE_BREAK.split(text)]
    sentences = [formats.sentence(sentence) for sentence in told if sentence]
    if not all(told):
        sentences.append(tr("The dashboard has the whole text."))
    return " ".join(sentences)


def _clauses(sentence: str) -> str | None:
    if whole := _by_form(sentence):
        return whole
    clauses = [_by_form(clause) for clause in sentence.split("; ")]
    return "; ".join(filter(None, clauses)) if all(clauses) else None


def _by_form(clause: str) -> str | None:
    for form, translation in _forms(current_language()):
        if found := form.fullmatch(clause):
            values = {name: _value(name, value) for name, value in found.groupdict().items()}
            return None if None in values.values() else translation.format(**values)
    return None


def _value(name: str, value: str) -> str | None:
    """Translate what stands in one place. A place named `words...` holds a phrase of its own."""
    if name.startswith("words"):
        return _clauses(value)
    if name == "name":
        return value
    value = _MORE.sub(lambda more: " " + tr("and {count} more", count=more[1]), value)
    value = _NUMBER.sub(lambda number: formats.with_local_separators(number[0]), value)
    value = _DAYS.sub(lambda days: tr("{count} days", count=days[1]), value)
    for phrase, translation in catalogue(current_language(), "phrase").items():
        value = value.replace(phrase, translation)
    value = _SCALE.sub(lambda scale: tr(scale[0]), value)
    return _DATE.sub(lambda day: formats.day(_date_of(day[0])), value)


def _date_of(text: str) -> date:
    return datetime.strptime(text, "%Y-%m-%d" if "-" in text else "%d %b %Y").date()


@cache
def _forms(language: Language) -> list[tuple[re.Pattern[str], str]]:
    """Compile the catalogue's forms. The longest comes first, since a shorter may match it too."""
    forms = sorted(catalogue(language, "stored").items(), key=lambda form: -len(form[0]))
    return [
        (re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>[^;]+?)", re.escape(form)), re.I), translation)
        for form, translation in forms
    ]
