from datetime import date

from tasks.ingest.from_paths import ingest_files
from tasks.ingest.report import IngestReport
from tasks.ingest.withdrawal import withdraw_rows
from tasks.ingest.withdrawal_plan import Selection
from tests.made_up_prices import rows, write

DIVIDENDS = "ticker,ex_date,dividend,payment_date\n"


def store(run, text):
    return ingest_files(run, [write(run.home.root / "files", text)])


def members(run):
    return rows(
        run,
        "SELECT ticker, first_date::VARCHAR, last_date::VARCHAR FROM internal.facts "
        "WHERE fact = 'index' ORDER BY ALL",
    )


def test_a_later_list_corrects_an_amount_or_a_date_and_a_repeat_changes_nothing(run):
    first = "ABCD,2024-03-18,40,2024-04-05\nABCD,2024-09-18,10,\nEFGH,2024-03-18,7,\n"
    assert store(run, DIVIDENDS + first) == IngestReport(1, added=3)
    later = "ABCD,2024-03-18,40,\nABCD,2024-09-19,10,\nEFGH,2024-03-18,8,\n"
    assert store(run, DIVIDENDS + later) == IngestReport(1, added=1, changed=1, unchanged=1)
    assert rows(run, "SELECT date, dividend_idr, payment_date, source_id FROM internal.events") == [
        (date(2024, 3, 18), 40, date(2024, 4, 5), 1),
        (date(2024, 9, 19), 10, None, 2),
        (date(2024, 3, 18), 8, None, 2),
    ]


def test_a_rejected_dividend_is_corrected_by_a_list_and_not_by_a_price(run):
    store(run, DIVIDENDS + "ABCD,2024-03-18,-40,\n")
    store(run, "ticker,date,close\nABCD,2024-03-18,715\n")
    assert rows(run, "SELECT rule FROM quarantine") == [("not_positive",)]
    store(run, DIVIDENDS + "ABCD,2024-03-18,40,\n")
    assert rows(run, "FROM quarantine") == []


def test_a_complete_list_of_members_ends_the_one_before(run):
    store(run, "ticker,lq45\nABCD,true\nEFGH,false\n")
    assert members(run) == [("ABCD", None, None)]
    store(run, "index,ticker,date\nLQ45,EFGH,2024-08-01\nLQ45,IJKL,2024-08-01\n")
    store(run, "index,ticker,date\nLQ45,EFGH,2024-02-01\nLQ45,MNOP,2024-02-01\n")
    store(run, "index,ticker,date\nLQ45,EFGH,2024-08-01\nLQ45,QRST,2024-08-01\n")
    assert members(run) == [
        ("EFGH", "2024-02-01", "2024-07-31"),
        ("EFGH", "2024-08-01", None),
        ("MNOP", "2024-02-01", "2024-07-31"),
        ("QRST", "2024-08-01", None),
    ]


def test_with_listings_a_new_code_that_they_lack_is_named(run):
    store(run, "ticker,date,close\nWXYZ,2024-03-18,50\n")
    store(run, "ticker,name\nABCD,Abadi Tbk.\n")
    days = (f"{ticker},2024-03-19,715\n" for ticker in ("ABCD", "ABDC", "IHSG", "LQ45"))
    store(run, "ticker,date,close\n" + "".join(days))
    assert [note[:27] for note in run.notes if "listings" in note] == [
        "Not in the listings: ABDC. "
    ]


def test_the_real_lists_are_stored_whole(run, data):
    names = ("dividends.csv", "lq45_members.csv", "listings.csv")
    lines = sum(len((data / name).read_text().splitlines()) - 1 for name in names)
    assert ingest_files(run, [data / name for name in names]) == IngestReport(3, added=lines)
    assert rows(run, "SELECT count(*), count(payment_date) FROM internal.events") == [(1716, 1695)]
    assert rows(
        run,
        "SELECT count(*) FROM internal.facts WHERE fact = 'index' "
        "AND DATE '2023-06-01' BETWEEN first_date AND coalesce(last_date, 'infinity')",
    ) == [(45,)]


def facts(run, fact):
    return rows(
        run,
        "SELECT ticker, value, first_date::VARCHAR, last_date::VARCHAR FROM stock_facts "
        f"WHERE fact = '{fact}' ORDER BY ticker, first_date",
    )


def test_a_list_of_haircuts_holds_until_the_next_in_whatever_order_they_come(run):
    header = "date,ticker,haircut\n"
    store(run, header + "2024-06-03,ABCD,25\n2024-06-03,IJKL,50\n")
    store(run, header + "2024-05-02,ABCD,0.2\n2024-05-02,EFGH,0.4\n")
    store(run, header + "2024-06-03,ABCD,30%\n")
    assert facts(run, "haircut") == [
        ("ABCD", "0.2", "2024-05-02", "2024-06-02"),
        ("ABCD", "0.3", "2024-06-03", None),
        ("EFGH", "0.4", "2024-05-02", "2024-06-02"),
    ]
    [(last,)] = rows(run, "SELECT arg_max(source, source_id) FROM sources")
    withdraw_rows(run, Selection(files=(last,)))
    assert facts(run, "haircut")[-1] == ("IJKL", "0.5", "2024-06-03", None)


def test_a_stock_that_a_later_named_list_lacks_is_back_on_its_own_board(run, tmp_path):
    store(run, "ticker,board\nABCD,Utama\n")
    for month, ticker in (("05", "ABCD"), ("06", "EFGH")):
        path = tmp_path / f"pemantauan khusus 2024-{month}-03.csv"
        path.write_text(f"Kode\n{ticker}\n")
        ingest_files(run, [path])
    assert facts(run, "board") == [
        ("ABCD", "monitoring", "2024-05-03", "2024-06-02"),
        ("ABCD", "main", "2024-06-03", None),
        ("ABCD", "main", None, "2024-05-02"),
        ("EFGH", "monitoring", "2024-06-03", None),
    ]
