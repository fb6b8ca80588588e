"""A known table, written in random combinations of spellings, comes back or is refused."""

import csv
import datetime as dt
import io
import json
import random
from decimal import Decimal

import pytest

from schemas.errors import InputError

ENGLISH = ["January", "February", "March", "April", "May", "June", "July", "August"]
ENGLISH += ["September", "October", "November", "December"]
INDONESIAN = ["Januari", "Februari", "Maret", "April", "Mei", "Juni", "Juli", "Agustus"]
INDONESIAN += ["September", "Oktober", "November", "Desember"]
HEADINGS = {
    "date": ["Date", "Tanggal", "Trading Date", "<DATE>"],
    "ticker": ["Ticker", "Kode Saham", "Stock Code", "Symbol"],
    "open": ["Open", "Pembukaan", "Open Price"],
    "high": ["High", "Tertinggi"],
    "low": ["Low", "Terendah"],
    "close": ["Close", "Penutupan", "Terakhir", "Harga Penutupan (Rp)", "Close*"],
    "volume": ["Volume", "Vol."],
}
# Each is a way to write a day, and the --date-order that goes with it.
DATES = [
    (lambda d: d.isoformat(), None),
    (lambda d: f"{d:%Y/%m/%d}", None),
    (lambda d: f"{d:%Y%m%d}", None),
    (lambda d: f"{d} 00:00:00+07:00", None),
    (lambda d: f"{d}T23:30:00-05:00", None),
    (lambda d: f"{d}T00:00:00.000Z", None),
    (lambda d: str((d - dt.date(1899, 12, 30)).days), None),
    (lambda d: f"{d.day} {INDONESIAN[d.month - 1]} {d.year}", None),
    (lambda d: f"{d.day:02}-{INDONESIAN[d.month - 1][:3]}-{d:%y}", None),
    (lambda d: f"{ENGLISH[d.month - 1][:3]} {d.day}, {d.year}", None),
    (lambda d: f"{d:%d/%m/%Y}", "dmy"),
    (lambda d: f"{d.day}.{d.month}.{d.year}", "dmy"),
    (lambda d: f"{d:%d-%m-%y}", "dmy"),
    (lambda d: f"{d:%m/%d/%Y}", "mdy"),
    (lambda d: f"{d.month}/{d.day}/{d.year} 12:00:00 AM", "mdy"),
    (lambda d: f"{d:%m/%d/%y}", "mdy"),
    (lambda d: f"{d:%y-%m-%d}", "ymd"),
]
FIGURES = ("open", "high", "low", "close", "volume")


def known_table(rng):
    """Short tables and whole prices from 1,000 up are the ones that can be read two ways."""
    first = dt.date(2012, 1, 1) + dt.timedelta(rng.randrange(4500))
    days = [first + dt.timedelta(n) for n in range(rng.choice([4, 6, 12, 45]))]
    level = rng.choice([60, 980, 4790, 28_000, 1_200_000])
    step = rng.choice([Decimal(5), Decimal(5), Decimal("0.25"), Decimal("0.125")])
    table = []
    for ticker in rng.choice([["BBCA"], ["BBCA"], ["BBCA", "TLKM"]]):
        for day in (day for day in days if day.weekday() < 5):
            low, close, opening, high = sorted(level + step * rng.randrange(9) for _ in range(4))
            volume = Decimal(rng.randrange(1, 9999) * 10 ** rng.choice([2, 4, 6]))
            figures = dict(zip(FIGURES, (opening, high, low, close, volume), strict=True))
            table.append({"ticker": ticker, "date": day, **figures})
    return table


def number_speller(rng, decimal):
    thousands = rng.choice(["", "", "mark", "mark", "\xa0"])
    thousands = {"point": ",", "comma": "."}[decimal] if thousands == "mark" else thousands
    marks = str.maketrans({",": thousands, ".": {"point": ".", "comma": ","}[decimal]})
    currency = rng.choice(["", "", "Rp", "Rp ", "Rp. ", "IDR "])
    padded, abbreviated = rng.random() < 0.3, rng.random() < 0.4

    def spell(field, value):
        suffix = ""
        if field == "volume" and abbreviated:
            power, suffix = max(
                p for p in [(0, ""), (3, "K"), (6, "M"), (9, "B")] if value >= 10 ** p[0]
            )
            value = value.scaleb(-power)
        text = f"{value:,.4f}" if padded and field != "volume" else f"{value.normalize():,f}"
        return ("" if field == "volume" else currency) + text.translate(marks) + suffix

    return spell


def spelled_rows(rng, table, fields, spell_date, spell_number):
    case = rng.choice([str, str, str.upper, str.lower])
    suffix = rng.choice(["", ".JK"])

    def cell(field, value):
        if field in FIGURES:
            return case(spell_number(field, value))
        return case(spell_date(value) if field == "date" else value + suffix)

    body = [[cell(field, row[field]) for field in fields] for row in table]
    header = [case(rng.choice(HEADINGS[field])) for field in fields]
    return header, body[:: rng.choice([1, -1])]


def with_clutter(rng, header, body):
    titles = rng.choice([[], [], [["Riwayat harga \u2013 harian"], []], [[], ["Report"], [""]]])
    footers = rng.choice([[], [], [[], ["Sumber: Bursa Efek Indonesia"]], [["Total", "12"]]])
    if rng.random() < 0.3:
        body.insert(rng.randrange(len(body)), rng.choice([[], [""] * len(header)]))
    return [*titles, header, *body, *footers]


def as_text(rng, rows):
    separator, text = rng.choice(",;\t"), io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(rows)
    lines = text.getvalue().splitlines()
    if rng.random() < 0.2 and '"' not in lines[at := rng.randrange(len(lines))]:
        lines[at] = rng.choice(['"' + lines[at], lines[at] + '"'])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    return rng.choice(["\n", "\r\n"]).join(lines).encode(encoding)


def write_and_read(read, seed):
    """Whether the file was read unaided. It must be right, if need be with the option named."""
    rng = random.Random(seed)
    table = known_table(rng)
    fields = ["date", "close", *rng.choice([[], ["volume"], ["open", "high", "low", "volume"]])]
    fields += ["ticker"] * (table[-1]["ticker"] != "BBCA" or rng.random() < 0.3)
    rng.shuffle(fields)
    (spell_date, order), decimal = rng.choice(DATES), rng.choice(["point", "comma"])
    header, body = spelled_rows(rng, table, fields, spell_date, number_speller(rng, decimal))
    suffix = rng.choice(["csv"] * 6 + ["xlsx", "json"])
    if suffix == "json":
        content = json.dumps([dict(zip(header, row, strict=True)) for row in body])
    else:
        rows = with_clutter(rng, header, body)
        content = {"Sheet1": rows} if suffix == "xlsx" else as_text(rng, rows)

    cures, options = {"date_order": order, "decimal": decimal}, {}
    while True:
        try:
            reading = read(content, f"BBCA.{suffix}", **options)
            break
        except InputError as refusal:
            named = [cure for cure in cures if f"--{cure.replace('_', '-')}" in str(refusal)]
            assert named, f"seed {seed}: {refusal}"
            options[named[0]] = cures.pop(named[0])
    expected = [
        (row["ticker"], row["date"], *(float(row[f]) if f in fields else None for f in FIGURES))
        for row in table
    ]
    found = reading.prices.sort("ticker", "date").select("ticker", "date", *FIGURES).rows()
    assert found == expected, f"seed {seed}"
    assert reading.unparsed.is_empty(), f"seed {seed}"
    return not options


@pytest.mark.parametrize(
    "seeds", [range(300), pytest.param(range(300, 5000), marks=pytest.mark.long)]
)
def test_any_spelling_gives_the_same_table_or_a_refusal_whose_option_then_gives_it(read, seeds):
    unaided = [write_and_read(read, seed) for seed in seeds]
    assert 0.7 < sum(unaided) / len(unaided) < 1
