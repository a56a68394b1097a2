import geopandas as gpd
import numpy as np
import pytest

from kazehi import InputError
from pipeline.periods import ANNUAL, SEASONS
from pipeline.readers.stations import read_stations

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
}


def read(tmp_path, content):
    path = tmp_path / "stations.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_stations(path)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_stations(tmp_path, spelling):
    frame = read(tmp_path, SPELLINGS[spelling]).frame
    assert frame[["station_id", "name"]].to_numpy().tolist() == [["007", "秋田"], ["008", "酒田"]]
    np.testing.assert_array_equal(
        frame[["lat", "lon", "annual"]], [[39.72, 140.1, 4.3], [38.91, 139.84, np.nan]]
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
        ("lat,lon,annual,elevation (ft)\n1,2,3,4\n", "must be in metres"),
        ("name,lat,lon,annual\nZürich,1,2,3\n".encode("cp1252"), "Save it as UTF-8"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
