import json

import geopandas as gpd
import pytest
import shapely

from kazehi import InputError
from pipeline.notes import collected_notes
from pipeline.readers.vector import read_region

RING = [[140, 39], [141, 39], [141, 40], [140, 39]]
TRIANGLE = {"type": "Polygon", "coordinates": [RING]}


def read(tmp_path, *geometries, encoding="utf-8"):
    features = [
        {"type": "Feature", "properties": {"県": "秋田"}, "geometry": g} for g in geometries
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    (tmp_path / "region.geojson").write_text(text, encoding)
    return read_region(tmp_path / "region.geojson")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_any_encoding_gives_the_polygon(tmp_path, encoding):
    (shape,) = read(tmp_path, TRIANGLE, encoding=encoding)
    assert (shape.bounds, shape.area) == ((140, 39, 141, 40), 0.5)


@pytest.mark.filterwarnings("ignore:Non closed ring")
@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (None, "feature 2 is not a sound polygon"),
        ({"type": "LineString", "coordinates": RING}, "feature 2 is not a sound polygon"),
        ({"type": "Polygon", "coordinates": [[*RING[:3], [140, 40]]]}, "broken geometry"),
    ],
)
def test_no_feature_is_dropped_in_silence(tmp_path, geometry, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TRIANGLE, geometry)


def test_a_box_may_cross_the_180th_meridian():
    assert read_region((179, -17, -179, -16))[0].bounds == (179, -17, 181, -16)


def test_a_pin_beside_the_polygon_is_passed_over_with_a_note(tmp_path):
    with collected_notes() as notes:
        (shape,) = read(tmp_path, {"type": "Point", "coordinates": [0, 0]}, TRIANGLE)
    assert shape.area == 0.5
    assert "1 of its features are points" in notes[0].text


def test_the_layer_of_polygons_is_found_or_named(tmp_path):
    def add(layer, shape):
        gpd.GeoSeries([shape], crs=4326).to_file(tmp_path / "a.gpkg", layer=layer)

    add("sites", shapely.Point(0, 0))
    add("country", shapely.box(0, 0, 2, 2))
    assert read_region(tmp_path / "a.gpkg")[0].area == 4
    add("county", shapely.box(0, 0, 1, 1))
    with pytest.raises(InputError, match=r"\(country, county\).*a.gpkg:country"):
        read_region(tmp_path / "a.gpkg")
    assert read_region(tmp_path / "a.gpkg:county")[0].area == 1


def test_a_country_cut_by_the_180th_meridian_is_put_together(tmp_path):
    halves = shapely.box(179, -17, 180, -16) | shapely.box(-180, -17, -179, -16)
    joined = shapely.union_all(read(tmp_path, halves.__geo_interface__))
    assert (joined.bounds, joined.area) == ((179, -17, 181, -16), 2)
