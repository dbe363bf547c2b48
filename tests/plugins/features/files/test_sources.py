import gzip
import hashlib
import io
import os
import random
import struct
import sys
import threading
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest
import xlwt

import riskcore as rc
from riskcore.registry.kinds import catalogue
from riskcore_files.formats.intake import Pipes
from riskcore_files.formats.source import open_table, stem
from riskcore_files.options import Options

TEXT = b"Date,Close\n2024-01-30,5.5\n2024-01-31,6\n"
FRAME = pd.read_csv(io.BytesIO(TEXT), parse_dates=["Date"])
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes and terminals")


def written(kind):
    file = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("a")
        for row, line in enumerate([("Date", "Close"), (20240130, 5.5), (20240131, 6)]):
            for column, value in enumerate(line):
                sheet.write(row, column, value)
        book.save(file)
    else:
        {"csv": FRAME.to_csv, "xlsx": FRAME.to_excel, "parquet": FRAME.to_parquet}[kind](
            file, index=False
        )
    return file.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def with_field(data, offset, form, value):
    """Change a field of the first member's entry in a zip's directory."""
    changed = bytearray(data)
    struct.pack_into(form, changed, data.index(b"PK\x01\x02") + offset, value)
    return bytes(changed)


def pipe_in(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


@contextmanager
def reading_hook(function):
    class Reader:
        @rc.hookimpl
        def riskcore_read(self, path):
            return function()

    manager = catalogue._discover()
    catalogue._adopt("acme", Reader(), catalogue._registering)
    try:
        yield
    finally:
        manager.unregister(name="acme")


@pytest.mark.parametrize("kind", ["csv", "xlsx", "xls", "parquet"])
@pytest.mark.parametrize(
    "wrap",
    [
        bytes,
        gzip.compress,
        lambda data: zipped({"a": data}),
        lambda data: gzip.compress(zipped({"a": gzip.compress(data)})),
    ],
)
def test_every_format_reads_from_standard_input_in_every_wrapping(monkeypatch, kind, wrap):
    pipe_in(monkeypatch, data := wrap(written(kind)))
    read = rc.read_prices("-")
    assert read.to_dict() == FRAME.set_index("Date")["Close"].to_dict()
    assert read.attrs["files"]["file"] == "standard input"
    assert read.attrs["files"]["file_sha256"] == hashlib.sha256(data).hexdigest()


def test_the_one_data_file_of_a_zip_is_found_among_clutter(saved_as):
    clutter = dict.fromkeys(["d/", "__MACOSX/d/._a.csv", "d/.DS_Store", "README.txt"], "x")
    read = rc.read_prices(saved_as(zipped({**clutter, "d/a.csv": TEXT})))
    assert read.tolist() == [5.5, 6]
    assert read.attrs["files"]["member"] == "d/a.csv"


def test_several_files_in_a_zip_need_the_flag(saved_as):
    path = saved_as(zipped({"x/a.csv": TEXT, "y/a.csv": TEXT, "y/b.csv": TEXT.replace(b"6", b"7")}))
    assert rc.read_prices(path, member="B.csv").tolist() == [5.5, 7]
    for member, message in [
        (None, '--member one of: "x/a.csv", "y/a.csv", "y/b.csv"'),
        ("a.csv", "several members"),
        ("c.csv", "no member"),
    ]:
        with pytest.raises(rc.InputError, match=message):
            rc.read_prices(path, member=member)


def test_each_fault_of_a_zip_gets_its_message(saved_as):
    good = zipped({"a.csv": TEXT})
    for content, message in [
        (zipped({}), "no data file"),
        (good[:-10], "damaged"),
        (with_field(good, 8, "<H", 1), "password"),
        (with_field(good, 24, "<I", 2**31), "--limit bytes"),
        (with_field(zipped({"a.csv": TEXT + bytes(2**22)}), 24, "<I", len(TEXT)), "damaged"),
        (zipped({"a.csv": TEXT}, zipfile.ZIP_BZIP2), "deflate"),
        (zipped({"a.zip": good}), "inside another"),
        (zipped({"a.csv": TEXT.replace(b"6", b"x")}), 'member "a.csv", row 3'),
    ]:
        with pytest.raises(rc.InputError, match=message):
            rc.read_prices(saved_as(content))


def test_a_downloaded_zip_gives_the_table_of_its_member(market_data):
    path = market_data / "as-downloaded" / "french_5_Factors_2x3_CSV.zip"
    with zipfile.ZipFile(path) as archive:
        member = io.BytesIO(archive.read(archive.namelist()[0]))
    packed, plain = open_table(path, Options()), open_table(member, Options())
    assert "Mkt-RF" in packed.headers
    assert packed.cells(1).tolist() == plain.cells(1).tolist()


def test_open_files_read_as_paths_do(saved_as):
    path = saved_as(TEXT.decode(), "utf-16")
    with path.open("rb") as binary, path.open(encoding="utf-16") as text:
        for file in (binary, text, io.StringIO(TEXT.decode())):
            assert rc.read_prices(file).tolist() == [5.5, 6]
        with pytest.raises(rc.InputError, match="seek"):
            rc.read_prices(binary)
    with path.open(encoding="utf-8") as wrong:
        for file, message in [(binary, "closed"), (wrong, '"rb"'), (TEXT, "not a bytes")]:
            with pytest.raises(rc.InputError, match=message):
                rc.read_prices(file)


def test_standard_input_serves_one_argument_only(monkeypatch):
    pipe_in(monkeypatch, TEXT)
    first, second = Path("-"), Path("/dev/stdin")
    with Pipes().kept():
        assert rc.read_prices(first).equals(rc.read_prices(first))
        with pytest.raises(rc.InputError, match="one file only"):
            rc.read_prices(second)


def test_a_command_that_opens_its_file_twice_reads_a_pipe(cli, monkeypatch, sp500):
    prices = sp500[:400].cumsum() + 10
    pipe_in(monkeypatch, pd.DataFrame({"A": prices, "B": prices**2}).to_csv().encode())
    run = cli("rules", "-", "--rule", "buy_and_hold", "--n-boot", 99, "--json")
    assert 'The assets are "A", "B"' in run.err, run.err
    assert run.code == 0


@posix
def test_a_named_pipe_is_read_and_is_not_offered_to_plugins(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_bytes, args=[written("parquet")], daemon=True).start()
    with reading_hook(lambda: [["Close"], [1]]):
        assert rc.read_prices(path).tolist() == [5.5, 6]


@posix
def test_a_terminal_is_not_waited_for(monkeypatch):
    ours, theirs = os.openpty()
    with os.fdopen(ours), os.fdopen(theirs) as terminal:
        monkeypatch.setattr(sys, "stdin", terminal)
        with pytest.raises(rc.InputError, match="Nothing is piped to standard input"):
            rc.read_prices("-")


@pytest.mark.parametrize("kind", [str, Path])
def test_a_url_is_refused(kind):
    with pytest.raises(rc.InputError, match="is a URL"):
        rc.read_prices(kind("https://prices.invalid/a.csv"))


def test_the_limit_on_bytes_stops_a_file_and_an_endless_stream(saved_as):
    class Endless:
        def read(self, size):
            return b"1" * size

    with rc.limits(bytes=len(TEXT)):
        assert len(rc.read_prices(saved_as(TEXT))) == 2
        for source in (saved_as(TEXT + b"\n"), Endless()):
            with pytest.raises(rc.InputError, match="--limit bytes"):
                rc.read_prices(source)


def test_a_flag_that_does_not_apply_gets_a_notice():
    flags = {"sheet": 1, "member": "a", "encoding": "utf-8", "header_row": 1}
    for data, idle in [
        (TEXT, {"--sheet", "--member"}),
        (zipped({"a": written("xlsx")}), {"--encoding"}),
        (written("parquet"), {"--sheet", "--member", "--encoding", "--header-row"}),
    ]:
        notices = rc.read_prices(io.BytesIO(data), **flags).attrs["notices"]
        assert {notice.split()[0] for notice in notices if "does not apply" in notice} == idle


def test_a_plugins_numbers_are_exact_whatever_the_decimal_mark(saved_as):
    with reading_hook(lambda: [["Close"], [1.234], [7]]):
        assert rc.read_prices(saved_as(TEXT), decimal=",").tolist() == [1.234, 7]


def test_a_hook_that_raises_is_reported_for_every_file(saved_as):
    with reading_hook(lambda: 1 / 0):
        for _ in range(2):
            assert "ZeroDivisionError" in rc.read_prices(saved_as(TEXT)).attrs["notices"][0]
        with pytest.raises(rc.InputError, match=r"PDF.*acme.*ZeroDivisionError"):
            rc.read_prices(saved_as(b"%PDF"))


def test_a_stem_loses_only_the_endings_of_formats():
    names = ["bp.xlsx", "bp.csv.gz", "bp.parquet.zip", "BRK.B.zip", "BRK.B.csv", "-"]
    assert [stem(Path(n)) for n in names] == [*["bp"] * 3, *["BRK.B"] * 2, "standard input"]


def mutated(data, rng):
    if rng.random() < 0.1:
        return data[: rng.randrange(len(data))]
    changed = bytearray(data)
    # Most of an xls file is padding.
    places = [place for place in range(4, len(data)) if any(data[place - 4 : place])]
    for place in rng.sample(places, rng.choice([1, 1, 3])):
        changed[place] = rng.choice([0, 255, rng.randrange(256), rng.choice(b"0123456789AZ")])
    return bytes(changed)


# Only one damaged xlsx in forty passes the checksums, and its bytes vary with the time of writing.
@pytest.mark.parametrize("scale", [1, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("kind", "count"), [("xls", 8), ("xlsx", 125), ("parts", 10), ("parquet", 100), ("zip", 100)]
)
def test_damaged_bytes_give_a_table_or_an_input_error(kind, count, scale, capfd):
    rng, read = random.Random(scale), 0
    whole = zipped({"a.csv": TEXT}) if kind == "zip" else written(kind.replace("parts", "xlsx"))
    for _ in range(count * scale):
        if kind == "parts":
            # Damage within a sound archive gets past the checksums.
            with zipfile.ZipFile(io.BytesIO(whole)) as book:
                parts = {name: book.read(name) for name in book.namelist()}
            name = rng.choice([name for name in parts if name.startswith("xl/")])
            data = zipped({**parts, name: mutated(parts[name], rng)})
        else:
            data = mutated(whole, rng)
        with rc.limits(bytes=2**24), suppress(rc.InputError):
            table = open_table(io.BytesIO(data), Options())
            assert all(len(table.cells(column)) == len(table) for column in table.columns)
            read += len(rc.read_prices(io.BytesIO(data))) > 0
    assert 0 < read < count * scale
    assert not capfd.readouterr().err
