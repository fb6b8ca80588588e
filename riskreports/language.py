"""The language in which a report is being written, and its texts in that language.

Texts are written in English where they are declared. locale/ has a gettext catalogue for each
other language, which Babel reads. English needs no catalogue, and does not import Babel.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from functools import cache
from pathlib import Path

CATALOGUES = Path(__file__).with_name("locale")


class Language(StrEnum):
    ENGLISH = "en"
    INDONESIAN = "id"


_language = ContextVar("language", default=Language.ENGLISH)


def current_language() -> Language:
    return _language.get()


def is_english() -> bool:
    return _language.get() is Language.ENGLISH


@contextmanager
def writing_in(language: Language) -> Iterator[None]:
    """Write the texts, dates and numbers of the block in this language, on this thread only."""
    token = _language.set(Language(language))
    try:
        yield
    finally:
        _language.reset(token)


def tr(text: str, /, **values: object) -> str:
    """Translate an English text, and put the values in the places that it marks as `{name}`."""
    if not is_english():
        text = catalogue(current_language()).get(text, text)
    return text.format(**values) if values else text


@cache
def catalogue(language: Language, context: str | None = None) -> Mapping[str, str]:
    """Read the translations that have this gettext context, by their English texts."""
    from babel.messages.pofile import read_po

    with (CATALOGUES / f"{language}.po").open("rb") as file:
        messages = read_po(file)
    return {
        str(message.id): str(message.string)
        for message in messages
        if message.id and message.string and message.context == context
    }
