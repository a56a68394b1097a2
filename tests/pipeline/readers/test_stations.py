import gzip
import io
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pytest
from agencies import zipped
from hypothesis import given
from hypothesis import strategies as st

from kazehi import InputError
from pipeline.notes import collected_notes
from pipeline.periods import ANNUAL, SEASONS
from pipeline.readers import text
from pipeline.readers.stations.station_table import read_stations, read_values
from pipeline.readers.tables import cells


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


PLAIN = "station_id,name,lat,lon,annual\n007,秋田,39.72,140.1,4.3\n008,酒田,38.91,139.84,\n"
SPELLINGS = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "cp932 with CRLF": PLAIN.replace("\n", "\r\n").encode("cp932"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ",").encode(),
    "title and blank rows": f"Normals, 2020\n\n{PLAIN},,,,\n\n".encode(),
    "Japanese headers": PLAIN.replace(
        PLAIN.split()[0], "地点番号,地点名,緯度,経度,年平均(m/s)"
    ).encode(),
    "full-width digits": PLAIN.replace("4.3", "４．３").encode(),
    "-999 for missing": PLAIN.replace("139.84,", "139.84,-999").encode(),
    "UTF-16 with no mark": PLAIN.encode("utf-16-le"),
    "JMA's marks": PLAIN.replace("4.3", "4.3 )").replace("139.84,", "139.84,5.0 ]").encode(),
    "a row of units": PLAIN.replace("annual\n", "annual\n,,deg,deg,(m/s)\n").encode(),
    "km/h": PLAIN.replace("annual", "annual [km/h]").replace("4.3", "15.48").encode(),
    "degrees and minutes": PLAIN.replace("39.72,140.1", "39°43.2′N,東経140度6分").encode(),
    "minutes apart": PLAIN.replace("lat,", "緯度(度),緯度(分),")
    .replace("39.72", "39,43.2")
    .replace("38.91", "38,54.6")
    .encode(),
    "joined files": PLAIN.replace("008", PLAIN.split()[0] + "\n008").encode(),
    "gzipped": gzip.compress(PLAIN.encode()),
    "zipped": zipped({"folder/list.csv": PLAIN.encode("cp932"), "read me.pdf": b""}),
    "xlsx": workbook(
        notes=[["Synthetic"]],
        data=[
            ["Normals"],
            [],
            PLAIN.split()[0].split(","),
            ["007", "秋田", 39.72, 140.1, 4.3],
            ["008", "酒田", 38.91, 139.84],
        ],
    ),
}


def read(tmp_path, content, **options):
    path = tmp_path / "stations.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_stations(path, **options)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_stations(tmp_path, spelling):
    frame = read(tmp_path, SPELLINGS[spelling]).frame
    assert frame[["station_id", "name"]].to_numpy().tolist() == [["007", "秋田"], ["008", "酒田"]]
    np.testing.assert_array_almost_equal_nulp(frame["lat"].to_numpy(), np.array([39.72, 38.91]))
    np.testing.assert_allclose(
        frame[["lon", "annual"]], [[140.1, 4.3], [139.84, np.nan]], rtol=1e-15
    )


def test_points_in_any_crs_give_the_position(tmp_path):
    points = gpd.GeoDataFrame(
        {"annual": [4.3]}, geometry=gpd.points_from_xy([140.1], [39.72], crs=4326)
    )
    points.to_crs(32654).to_file(tmp_path / "stations.gpkg")
    frame = read_stations(tmp_path / "stations.gpkg").frame
    np.testing.assert_allclose(frame[["lat", "lon", "annual"]], [[39.72, 140.1, 4.3]])


def test_means_weigh_months_by_days_and_need_all_their_months(tmp_path):
    months = ",".join(f"m{i:02}" for i in range(1, 13))
    rows = ["2" + ",1" * 11 + ",", "2" + ",1" * 11 + ",7", ",1" * 11 + ","]
    stations = read(
        tmp_path, f"lat,lon,{months},annual\n" + "".join(f"0,0,{row}\n" for row in rows)
    )
    np.testing.assert_allclose(stations.means(ANNUAL), [1 + 31 / 365.25, 7, np.nan])
    np.testing.assert_allclose(stations.means(SEASONS[0]), [1, 1, 1])
    np.testing.assert_allclose(stations.means(SEASONS[3]), [1 + 31 / 90.25] * 2 + [np.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("lat,lon,annual\n", "no stations"),
        ("lat,lon,speed\n1,2,3\n", "no column of values"),
        ("lat,lon,annual\n1,2,3\n1,2,calm\n", "line 3: annual is 'calm'"),
        ("lat,lon,annual\n1,2,inf\n", "line 2: annual is 'inf'"),
        ("lat,lon,annual\n1,2,3,5\n", "line 2: 4 cells"),
        ('lat,lon,annual\n1,2,"3\n4,5,6\n', "quotation marks"),
        ("lat,latitude,lon,annual\n1,1,2,3\n", "both mean lat"),
        ("lat,lon,annual,elevation (yd)\n1,2,3,4\n", "no known unit of elevation_m"),
        ("lat,lon,annual (Beaufort)\n1,2,3\n", "no known unit of annual"),
        ("name,lat,lon,annual\nМосква,1,2,3\n".encode("cp1251"), "Save it as UTF-8"),
        ("name,lat,lon,annual\n秋田,1,2,3\n".encode("euc_jp"), "Save it as UTF-8"),
        ("lat\tlon\tannual\n1\t2\t1,234\n", "thousands or decimals"),
        ("lat;lon;annual\n1,5;2,5;1.234\n", "thousands or decimals"),
        ("lat,lon,annual\n39°61',140,3\n", "line 2: lat is .* not an angle"),
        ("lat,lon,annual\n-39S,140,3\n", "sign twice"),
        ("lat,lon,annual\n140E,39N,3\n", "line 2: lat is '140E'"),
        ("name,lat,lon,annual\na\0b,1,2,3\n", "Save it as UTF-8"),
        ("x,y,annual\n1,2,3\n", "--stations-crs"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save the station table as xlsx"),
        (b"PK\x03\x04" + bytes(600), "damaged"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("name", ["Zürich", "Šibenik", "L’Île d’Yeu"])
def test_western_text_is_read_and_said_to_be(tmp_path, name):
    with collected_notes() as notes:
        frame = read(tmp_path, f"name,lat,lon,annual\n{name},47°30',2,3\n".encode("cp1252")).frame
    assert frame[["name", "lat"]].to_numpy().tolist() == [[name, 47.5]]
    assert "Western Windows text" in notes[0].text


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("lat\tlon\train\n1.5\t2.5\t1,234\n", [1234]),
        ("lat\tlon\train\n1,5\t2,5\t1,234\n", [1.234]),
        ('lat,lon,rain\n1,2,"1,234.5"\n1,2,"2,345"\n1,2,987.5\n', [1234.5, 2345, 987.5]),
        ("lat;lon;rain\n1;2;1.234,5\n1;2;1 234,5\n1;2;--\n", [1234.5, 1234.5, np.nan]),
        ("lat,lon,降水量\n1,2,--\n1,2,///\n1,2,3@\n1,2,3#\n", [0, np.nan, np.nan, np.nan]),
    ],
)
def test_marks_mean_what_the_rest_of_the_table_shows(tmp_path, content, values):
    (tmp_path / "rain.csv").write_text(content, "utf-8")
    stations = read_values(tmp_path / "rain.csv", "rain" if "rain" in content else "降水量")
    np.testing.assert_array_equal(stations.frame["value"], values)


@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from(["{}°{}′{}″W", "W{} {} {}", "-{}:{}:{}", "西経{}度{}分{}秒", "{}º {}' {}\" w"]),
)
def test_any_angle_in_any_spelling(degrees, minutes, tenths, form):
    read = cells.angle(form.format(degrees, minutes, tenths / 10), "lon")
    assert read == pytest.approx(-(degrees * 36000 + minutes * 600 + tenths) / 36000)


def test_units_are_converted_and_must_agree(tmp_path):
    content = "lat,lon,annual,elevation_ft\n1,2,36,1000\n"
    frame = read(tmp_path, content, speed_unit="knots").frame
    np.testing.assert_allclose(frame[["annual", "elevation_m"]], [[18.52, 304.8]])
    with pytest.raises(InputError, match="says m/s, and --speed-unit says knots"):
        read(tmp_path, content.replace("annual", "annual (m/s)"), speed_unit="knots")


def test_the_tokyo_datum_is_shifted(tmp_path):
    """The origin of Japan's survey, as the law gives it in each datum."""
    content = "lat,lon,annual\n35 39 17.5148,139 44 40.5020,3\n"
    frame = read(tmp_path, content, crs="EPSG:4301").frame
    expected = [[35 + 39 / 60 + 29.1572 / 3600, 139 + 44 / 60 + 28.8759 / 3600]]
    np.testing.assert_allclose(frame[["lat", "lon"]], expected, rtol=0, atol=5e-5)


@pytest.mark.parametrize("header", ["X,Y", "northing,easting"])
def test_a_plane_zone_has_x_north(tmp_path, header):
    """Zone X starts from 40° N, 140° 50′ E, where a tenth of a degree north is 11.1 km."""
    frame = read(tmp_path, f"{header},annual\n11102,0,3\n", crs="EPSG:6678").frame
    np.testing.assert_allclose(frame[["lat", "lon"]], [[40.1, 140 + 50 / 60]], rtol=0, atol=1e-4)


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_a_shapefile_that_states_no_encoding(tmp_path, encoding):
    columns = {"地点名": ["秋田"], "年平均": [4.3], "id": [47582.0]}
    points = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([140.1], [39.72], crs=4326))
    points.to_file(tmp_path / "stations.shp", encoding=encoding)
    (tmp_path / "stations.cpg").unlink()
    frame = read_stations(tmp_path / "stations.shp").frame
    assert frame[["station_id", "name", "annual"]].to_numpy().tolist() == [["47582", "秋田", 4.3]]


def test_a_workbook_is_not_guessed_at(tmp_path):
    table = [["lat", "lon", "annual"], [1, 2, 3]]
    with pytest.raises(InputError, match="the sheets a, b could each be"):
        read(tmp_path, workbook(a=table, b=table))
    with pytest.raises(InputError, match="cell C2: a formula with no saved result"):
        read(tmp_path, workbook(a=[table[0], [1, 2, "=1+2"]]))


def test_a_workbook_has_no_entity_expanded(tmp_path):
    with zipfile.ZipFile(io.BytesIO(workbook(a=[["lat", "lon", "annual"], [1, 2, 3]]))) as book:
        files = {name: book.read(name) for name in book.namelist()}
    sheet = files["xl/worksheets/sheet1.xml"].replace(b"<v>3</v>", b"<v>&e;</v>")
    files["xl/worksheets/sheet1.xml"] = b'<!DOCTYPE x [<!ENTITY e "3">]>' + sheet
    with pytest.raises(InputError, match="not a sound workbook"):
        read(tmp_path, zipped(files))


def test_a_position_may_be_missing(tmp_path):
    frame = read(tmp_path, "lat,lon,annual\nn/a,NaN,3\n-999,///,3\n").frame
    assert frame[["lat", "lon"]].isna().all(axis=None)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda raw: zipped({"a.csv": raw})])
def test_a_table_past_the_limit_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(text, "LARGEST_TEXT_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit of 1 MiB"):
        read(tmp_path, pack(b"lat,lon,annual\n" + b"1,2,3\n" * 200_000))
