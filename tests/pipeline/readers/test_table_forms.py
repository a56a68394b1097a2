"""Comments, alignment, long form, workbooks, encodings and --column; and damaged files."""

import contextlib
import gzip
import io
import struct

import numpy as np
import pandas as pd
import pytest
from agencies import zipped
from hypothesis import given, settings
from hypothesis import strategies as st

from kazehi import InputError
from pipeline.notes import collected_notes
from pipeline.readers import text
from pipeline.readers.stations.observations import read_element, read_wind
from pipeline.readers.stations.station_table import read_station_list, read_stations
from pipeline.settings import WindJob
from pipeline.settings.inputs import Inputs

ROWS = [["id", "name", "lat", "lon", "annual"], ["7", "Bad Ems", 50.5, 7.5, 4.3]]
ROWS += [["8", "Ulm", 48.25, 10.0, 2.5]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
DAYS = pd.date_range("2023-01-01", periods=31).strftime("%Y-%m-%d")
RECORDS = [["id", "date", "wind"], *(["7", day, 3.5] for day in DAYS)]


def ods(rows, row_attributes=""):
    def cell(value):
        typed = "" if isinstance(value, str) else f' o:value-type="float" o:value="{value}"'
        return f"<t:table-cell{typed}><x:p>{value}</x:p></t:table-cell>"

    blank = '<t:table-cell t:number-columns-repeated="1000"/>'
    body = "".join(
        f"<t:table-row {row_attributes}>{''.join(map(cell, row))}{blank}</t:table-row>"
        for row in rows
    )
    body += f'<t:table-row t:number-rows-repeated="1048000">{blank}</t:table-row>'
    spaces = {"o": "office", "t": "table", "x": "text"}.items()
    names = " ".join(
        f'xmlns:{a}="urn:oasis:names:tc:opendocument:xmlns:{b}:1.0"' for a, b in spaces
    )
    content = (
        f'<o:document-content {names}><t:table t:name="a">{body}</t:table></o:document-content>'
    )
    return zipped({"content.xml": content})


def parquet(rows):
    pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(content := io.BytesIO())
    return content.getvalue()


def xls(rows):
    """An Excel 5 workbook of one sheet, within a compound file of one stream."""

    def part(kind, records):
        records = [(0x809, struct.pack("<4H", 0x500, kind, 1, 1995)), *records, (10, b"")]
        return b"".join(struct.pack("<2H", code, len(data)) + data for code, data in records)

    def cell(i, j, value):
        if isinstance(value, str):
            return 0x204, struct.pack("<4H", i, j, 0, len(value)) + value.encode()
        return 0x203, struct.pack("<3Hd", i, j, 0, value)

    style = (0xE0, struct.pack("<3H10x", 0, 0, 0xFFF4))
    book = part(
        5, [(0x42, struct.pack("<H", 1252)), style, (0x85, struct.pack("<I2xBc", 64, 1, b"a"))]
    )
    cells = [cell(i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row)]
    stream = book.ljust(64, b"\0") + part(0x10, cells)

    def entry(name, kind, child, start, size):
        links = struct.pack("<H2B3i", 2 * len(name) + 2, kind, 1, -1, -1, child)
        return (
            name.encode("utf-16-le").ljust(64, b"\0")
            + links
            + bytes(36)
            + struct.pack("<3i", start, size, 0)
        )

    head = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16) + struct.pack("<5H6x", 62, 3, 0xFFFE, 9, 6)
    head += struct.pack("<10i", 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    entries = entry("Root Entry", 5, 1, -2, 0) + entry("Book", 2, -1, 2, 4096)
    sectors = head.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + entries.ljust(512, b"\0")
    return sectors + stream.ljust(4096, b"\0")


def spaced(rows):
    return "".join("".join(f"{cell!s:12}" for cell in row) + "\n" for row in rows).encode()


def commas(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


WRITERS = {"ods": ods, "xls": xls, "parquet": parquet, "spaces": spaced, "csv": commas}
WRITERS |= {"gzip": lambda rows: gzip.compress(commas(rows), mtime=0)}
WRITERS |= {"zip": lambda rows: zipped({"a.txt": commas(rows)})}
STATIONS = {name: write(ROWS) for name, write in WRITERS.items()} | {
    "comments": f"# lat, lon and so on\n{CSV}#9,Off,1,2,3\n# end".encode(),
    "header in a comment": f"# Synthetic, all\n# {CSV}".encode(),
    "a rule": b"id name lat lon annual\n-- ---- ---\n7 Bad Ems 50.5 7.5 4.3\n8 Ulm 48.25 10 2.5",
    "STATION beside NAME": CSV.replace("id", "STATION").encode(),
}


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")

    def written(content, name="table"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return written


def hints(**options):
    return WindJob.checked({"dem": "dem.tif", "stations": "a.csv", **options}).table_hints()


def january(write, records, value=None, **options):
    path, inputs = write(records), Inputs(stations="list", hints=hints(**options))
    read = read_element([path], value, inputs) if value else read_wind([path], None, inputs)
    return (
        read.joined(read_station_list(write(CSV, "list"), None, True, None)).frame["m01"].tolist()
    )


@pytest.mark.parametrize("form", STATIONS)
def test_each_form_gives_the_same_stations(write, form):
    frame = read_stations(write(STATIONS[form])).frame
    assert frame[["station_id", "name", "lat", "lon", "annual"]].to_numpy().tolist() == ROWS[1:]


@pytest.mark.parametrize("form", WRITERS)
def test_each_form_gives_the_same_records(write, form):
    assert january(write, WRITERS[form](RECORDS)) == [3.5]


def test_a_row_that_is_switched_off_is_counted(write):
    with collected_notes() as notes:
        read_stations(write(STATIONS["comments"]))
        assert january(write, commas(RECORDS) + b"#7,2023-01-01,9\n") == [3.5]
    assert [note.text[7:] for note in notes[:2]] == [
        f"1 of the rows start with #, and are not used (the first is line {line})."
        for line in (5, 33)
    ]


def test_alignment_finds_an_empty_cell(write):
    rows = [ROWS[0], [*ROWS[1][:2], 50.5, "", 4.3], ROWS[2]]
    frame = read_stations(write(spaced(rows))).frame
    np.testing.assert_array_equal(frame[["lon", "annual"]], [[np.nan, 4.3], [10, 2.5]])


def test_summer_time_does_not_make_hours_of_days(write):
    rows = [["7", f"{day}T0{1 + (day > DAYS[20])}:00+01:00", 3.5] for day in DAYS]
    assert january(write, commas([RECORDS[0], *rows])) == [3.5]


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_an_agencys_units_and_quality_codes(write, case):
    rows = [["7", day.replace("-", ""), 35, 0] for day in DAYS]
    rows[0][2:], rows[1][2:] = (180, 1), (-9999, 9)
    header = case("STAID DATE FG Q_FG").split()
    assert january(write, commas([header, *rows])) == pytest.approx([3.5])


def test_long_form(write):
    kinds = [("temp", 9.5, "C"), ("wind_speed", 36, "km/h")]
    rows = [["7", day, *kind] for kind in kinds for day in DAYS]
    long = commas([["id", "date", "parameter", "value", "unit"], *rows])
    assert january(write, long) == pytest.approx([10])
    assert january(write, long, "temp") == [9.5]
    with pytest.raises(InputError, match=r"several parameters \(temp"):
        january(write, long, "value")
    other = long.replace(b"parameter,value", b"what,much").replace(b"wind_speed", b"FF")
    columns = ["parameter=what", "value=much", "wind=FF"]
    assert january(write, other, column=columns) == pytest.approx([10])


def test_any_column_can_be_named_and_each_refusal_says_so(write):
    records = commas([["poste", "jour", "FF"], *RECORDS[1:]])
    named = {}
    for name, header in {"wind_ms": "FF (0.1 m/s)", "date": "jour", "station_id": "poste"}.items():
        with pytest.raises(InputError, match=f"--column {name}=HEADER"):
            january(write, records, column=named)
        named[name] = header
    assert january(write, records, column=named) == pytest.approx([0.35])
    both = write("lat,latitude,lon,annual\n1,2,3,4\n")
    assert read_stations(both, hints=hints(column="lat=latitude")).frame["lat"].tolist() == [2]
    with pytest.raises(InputError, match="Did you mean 'wind_ms'"):
        hints(column="wind_mps=FF")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp949", "서울 인천 대관령 강릉"),
        ("gbk", "北京 天津 上海 广州 西安"),
        ("cp1251", "Москва Казань Новосибирск Сочи"),
    ],
)
def test_a_code_page_is_told_from_enough_words_or_stated(write, encoding, names):
    def read(names, **options):
        table = "name,lat,lon,annual\n" + "".join(f"{name},1,2,3\n" for name in names)
        return read_stations(write(table.encode(encoding)), **options).frame["name"].tolist()

    names = names.split()
    assert read(names) == names
    with pytest.raises(InputError, match="--encoding"):
        read(names[:1])
    assert read(names[:1], hints=hints(encoding=encoding)) == names[:1]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("euc_jp", "秋田 酒田 山形 札幌 東京 横浜 大阪"), ("cp1253", "Αθήνα Λάρισα Πάτρα Κέρκυρα")],
)
def test_another_code_page_is_not_guessed_at(write, encoding, names):
    table = "name,lat,lon,annual\n" + "".join(f"{name},1,2,3\n" for name in names.split())
    with pytest.raises(InputError, match="--encoding"):
        read_stations(write(table.encode(encoding)))


@pytest.mark.parametrize(
    "content",
    [
        ods(ROWS, 't:number-rows-repeated="1000000000"'),
        ods([ROWS[0], ["x" * 2**20]]),
        parquet([ROWS[0], *[["x" * 2**12, *ROWS[1][1:]]] * 300]),
        xls(ROWS) + bytes(2**20),
    ],
    ids=["repeated rows", "ods", "parquet", "xls"],
)
def test_what_unpacks_past_the_limit_is_refused(write, monkeypatch, content):
    monkeypatch.setattr(text, "LARGEST_TEXT_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit of 1 MiB"):
        read_stations(write(content))


@pytest.mark.parametrize("form", ["csv", "gzip", "zip", "parquet"])
def test_records_have_a_limit_of_their_own(write, monkeypatch, form):
    monkeypatch.setattr(text, "LARGEST_STREAM_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        january(write, WRITERS[form](RECORDS))


@settings(max_examples=150)
@given(st.sampled_from(list(WRITERS)), st.booleans(), st.integers(0, 2**32))
def test_a_damaged_file_gives_a_result_or_an_input_error(write, form, is_records, seed):
    content, random = (
        bytearray(WRITERS[form](RECORDS if is_records else ROWS)),
        np.random.default_rng(seed),
    )
    if seed % 3 == 0:
        content = content[: random.integers(len(content))]
    for _ in range(seed % 3 * 2):
        content[random.integers(len(content.rstrip(b"\0")))] = random.integers(256)
    with collected_notes(), contextlib.suppress(InputError):
        if is_records:
            assert len(january(write, bytes(content))) >= 1
        else:
            assert len(read_stations(write(bytes(content))).frame) >= 1
