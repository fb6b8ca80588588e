from marketfiles import read_files
from marketfiles.reading import ReadOptions

PLAIN = "date,close\n2024-01-15,9000\n"


def save(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def test_an_unreadable_file_is_named_and_does_not_stop_the_rest(tmp_path):
    save(tmp_path, {"ASII.csv": "", "BBCA.csv": PLAIN, "more/TLKM.TXT": PLAIN, "README.md": "Hi"})
    save(tmp_path, {"~$BBCA.xlsx": "lock", ".git/ADRO.csv": PLAIN})
    readings = read_files([tmp_path, tmp_path / "BBCA.csv", tmp_path / "gone.csv"])
    assert readings.prices().select("ticker", "file").rows() == [("BBCA", 0), ("TLKM", 1)]
    assert [each.message for each in readings.unreadable] == [
        f"{tmp_path / 'ASII.csv'}: is empty",
        f"{tmp_path / 'gone.csv'}: does not exist",
    ]
    assert readings.skipped == (tmp_path / "README.md",)


def test_a_folder_without_data_is_named(tmp_path):
    assert "holds no CSV" in read_files([tmp_path]).unreadable[0].message


def test_the_ticker_option_does_not_merge_a_folder_of_stocks(tmp_path):
    save(tmp_path, {"2024.csv": PLAIN, "TLKM.csv": PLAIN})
    readings = read_files([tmp_path], ReadOptions(ticker="BBCA"))
    assert [each.path.name for each in readings.files] == ["2024.csv"]
    assert "is named TLKM" in readings.unreadable[0].message


def test_the_exchanges_csv_files_and_its_parquet_file_read_alike(data):
    fields = ["ticker", "date", "previous", "open", "high", "low", "close", "volume", "value_idr"]
    files = read_files([data / "lq45"]).prices().select(fields)
    whole = read_files([data / "exchange.parquet"]).prices().select(fields)
    assert (files.height, whole.height) == (68_284, 1_078_040)
    same = whole.join(files, on=["ticker", "date"], how="semi")
    assert files.sort("ticker", "date").equals(same.sort("ticker", "date"))


def test_every_line_of_the_real_files_is_read(data):
    paths = [*(data / "yahoo").iterdir(), *(data / "factors").iterdir(), data / "listings.csv"]
    readings = read_files(paths)
    assert [r.prices.height + r.factors.height + r.listings.height for r in readings.files] == [
        len(path.read_text().splitlines()) - 1 for path in paths
    ]
