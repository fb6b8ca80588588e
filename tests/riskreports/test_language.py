"""Every text of both reports has its Indonesian."""

import re
from datetime import date
from pathlib import Path

import pytest
from babel.messages.extract import extract_from_dir

import riskreports
from riskreports import committee_report, daily_report, formats
from riskreports.documents import translated_columns
from riskreports.language import Language, catalogue, writing_in
from riskreports.limit_words import LIMIT_WORDS
from riskreports.stored_texts import retold
from riskreports.verdicts import alert_name

INDONESIAN = Language.INDONESIAN
TABLES = (*daily_report.TABLES, *committee_report.TABLES)


def texts_in_source():
    methods = [("**.py", "python"), ("templates/**.html", "jinja2.ext:babel_extract")]
    options = {"templates/**.html": {"silent": "false"}}
    found = extract_from_dir(Path(riskreports.__file__).parent, methods, options, {"tr": None})
    return {text for _, _, text, _, _ in found if text}


def texts_of_tables():
    for table in TABLES:
        yield from (table.title, table.when_empty)
        for column in translated_columns(table):
            yield from (column.label, *column.kind.words)


def test_every_text_of_the_reports_has_its_indonesian():
    """Add what is missing to riskreports/locale/id.po."""
    texts = {*texts_in_source(), *texts_of_tables(), *(one.name for one in LIMIT_WORDS.values())}
    assert {"Total net value", "Where the money is", "Margin call"} <= texts
    assert sorted(texts - set(catalogue(INDONESIAN))) == []


def test_every_alert_that_the_manual_lists_has_its_name_in_indonesian():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "alerts.md").read_text()
    cells = re.findall(r"(?m)^\| (`.*?`) \| (?:warning|critical) ", page)
    names = {alert_name(rule) for rule in re.findall(r"`(\w+)`", " ".join(cells))}
    assert len(names) > 20
    assert sorted(names - set(catalogue(INDONESIAN))) == []


@pytest.mark.parametrize("context", [None, "stored"])
def test_a_translation_has_the_places_of_its_english(context):
    for english, indonesian in catalogue(INDONESIAN, context).items():
        assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", indonesian)), english


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (formats.rupiah, 1234567.4, "Rp1.234.567"),
        (formats.short_rupiah, 2_345_678_901, "Rp2,35\N{NO-BREAK SPACE}M"),
        (formats.change, 0.0325, "+3,25%"),
        (formats.level, 0.995, "99,5%"),
        (formats.day, date(2024, 8, 17), "17 Agu 2024"),
    ],
)
def test_dates_and_numbers_are_written_the_indonesian_way(write, value, text):
    with writing_in(INDONESIAN):
        assert write(value) == text
    assert write(value) != text


def test_a_stored_message_is_told_in_indonesian_with_its_figures():
    message = "AAAA lost 5.92% on 2025-05-19, beyond its 99% VaR of 3.92%."
    assert retold(message) == message
    with writing_in(INDONESIAN):
        told = "AAAA rugi 5,92% pada 19 Mei 2025, melampaui VaR 99% sebesar 3,92%."
        assert retold(message) == told
        unknown = f"{message} Nobody foresaw this."
        assert retold(unknown) == f"{told} Teks lengkapnya ada di dasbor."
