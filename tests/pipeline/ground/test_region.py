import json

import pytest

from kazehi import InputError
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
