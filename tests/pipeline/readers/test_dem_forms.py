"""A DEM in any form gives the clean DEM's map."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine
from agencies import gml, png_tile, zipped
from hypothesis import given
from hypothesis import strategies as st
from samples import UTM, factor_map, hills, quick_wind, write_dem

import kazehi
from kazehi import InputError
from pipeline.readers.rasters import dem_forms, gsi, mosaic, unpacking
from pipeline.readers.rasters.dem_file import open_dem
from pipeline.readers.tables.mesh import MESHES
from pipeline.workers import silent

# The 250 m mesh, from the north-west corner of the square 5940.
MESH = Affine(1 / 320, 0, 140, 0, -1 / 480, 40)


def coast():
    """Synthetic: sea in the west, wide enough to leave out a tile."""
    heights = np.clip(hills((80, 120)), 0, 8 * (np.arange(120) - 44))
    return np.where(heights > 0, heights, np.nan)


def tiles(heights, transform):
    for top, left in np.ndindex(2, 3):
        part = heights[40 * top :, 40 * left :][:40, :40]
        yield f"{top}_{left}", part, transform @ Affine.translation(40 * left, 40 * top)


def code_of(lon, lat):
    """JIS X 0410, as its text puts it, for the 250 m square."""
    (p, a), (u, f) = divmod(lat * 60, 40), divmod(lon - 100, 1)
    (q, b), (v, g) = divmod(a, 5), divmod(f * 60, 7.5)
    (r, c), (w, h) = divmod(b * 60, 30), divmod(g * 60, 45)
    (s, d), (x, i) = divmod(c, 15), divmod(h, 22.5)
    digits = (q, v, r, w, 2 * s + x + 1, 2 * (d // 7.5) + i // 11.25 + 1)
    return f"{p:02.0f}{u:02.0f}" + "".join(f"{digit:.0f}" for digit in digits)


def as_folder(folder):
    for name, part, transform in tiles(coast(), MESH):
        write_dem(folder / f"{name}.tif", part, 6668, transform)
    (folder / "read me.txt").write_text("Synthetic")
    return folder


def as_unlike_tiles(folder):
    """One is in feet, one south-up, and one has an undeclared nodata."""
    made = {name: rest for name, *rest in tiles(coast(), MESH)}
    as_folder(folder)
    write_dem(folder / "0_2.tif", made["0_2"][0] / 0.3048, 6668, made["0_2"][1], units="ft")
    flipped = made["1_2"][1] @ Affine(1, 0, 0, 0, -1, 40)
    write_dem(folder / "1_2.tif", made["1_2"][0][::-1], 6668, flipped)
    write_dem(
        folder / "1_1.tif", np.nan_to_num(made["1_1"][0], nan=-32768), 6668, made["1_1"][1], None
    )
    return folder


def as_tiles_with_a_gap_at_sea(folder):
    for name, part, transform in tiles(np.nan_to_num(coast()), MESH):
        if name != "0_0":
            write_dem(folder / f"{name}.tif", part, 6668, transform, None)
    return folder


def as_zip(folder):
    files = {path.name: path.read_bytes() for path in as_folder(folder).iterdir()}
    (folder / "dem.zip").write_bytes(zipped(files))
    return folder / "dem.zip"


def as_gml(folder):
    """Zips in a zip, and both encodings, as GSI has served them."""
    files = {}
    for name, part, transform in tiles(coast(), MESH):
        part = part.copy()
        if name.endswith("0"):
            continue
        corners = (*(transform @ (0, 40)), *(transform @ (40, 0)))
        text = gml(part, *corners, "Shift_JIS" if name == "0_1" else "UTF-8")
        files[f"{name}.zip"] = zipped({f"{name}.xml": text, "fmdid.xml": "<MD_Metadata/>"})
    (folder / "pack.zip").write_bytes(zipped(files))
    write_dem(folder / "sea.tif", coast()[:, :40], 6668, MESH)
    return folder


def as_mesh_table(folder):
    cells = np.ndenumerate(coast())
    rows = [(code_of(*(MESH @ (j + 0.5, i + 0.5))), height) for (i, j), height in cells]
    table = pd.DataFrame(rows, columns=["5次メッシュコード", "平均標高"]).sample(
        frac=1, random_state=0
    )
    table.to_csv(folder / "dem.csv", index=False, na_rep="unknown", encoding="cp932")
    return folder / "dem.csv"


def as_ascii_grid(folder):
    profile = {"crs": "EPSG:6668", "transform": MESH, "dtype": "float32", "nodata": -999}
    with rasterio.open(folder / "dem.asc", "w", "AAIGrid", 120, 80, 1, **profile) as file:
        file.write(np.nan_to_num(coast(), nan=-999), 1)
    return folder / "dem.asc"


def ground(dem):
    options = {"factors": ["elevation", "land_ratio_r5000"], "resolution": 500, "crs": 32654}
    return kazehi.factors(dem=dem, **options).maps.to_dataarray()


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return ground(write_dem(tmp_path_factory.mktemp("clean") / "dem.tif", coast(), 6668, MESH))


@pytest.mark.parametrize(
    "form",
    [
        *(as_folder, as_unlike_tiles, as_tiles_with_a_gap_at_sea, as_zip),
        *(as_gml, as_mesh_table, as_ascii_grid),
    ],
)
def test_each_form_gives_the_clean_map(clean, tmp_path, form):
    assert clean.count() > 2000
    np.testing.assert_allclose(ground(form(tmp_path)), clean, atol=0.01)


def test_a_folder_of_web_tiles_gives_the_map_of_their_raster(tmp_path):
    heights, cell_m = hills((256, 512), base=-0.25) + 0.25, 2 * np.pi * 6378137 / 2**17
    for x in (454, 455):
        (tmp_path / f"tiles/9/{x}").mkdir(parents=True)
    (tmp_path / "tiles/9/454/198.png").write_bytes(png_tile(heights[:, :256]))
    np.savetxt(tmp_path / "tiles/9/455/198.txt", heights[:, 256:], "%.2f", ",")
    transform = Affine.scale(cell_m, -cell_m) @ Affine.translation(198 * 256, -58 * 256)
    clean = write_dem(tmp_path / "dem.tif", heights, 3857, transform)
    np.testing.assert_allclose(ground(tmp_path / "tiles"), ground(clean), atol=0.01)


def test_where_tiles_overlap_the_finest_wins_and_another_crs_is_warped(tmp_path):
    write_dem(tmp_path / "a.tif", np.full((8, 8), 200.0), transform=UTM @ Affine.scale(0.5))
    write_dem(tmp_path / "b.tif", np.full((8, 8), 100.0))
    write_dem(
        tmp_path / "c.tif", np.full((9, 9), 300.0), 4326, Affine(0.01, 0, 140.97, 0, -0.01, 36.17)
    )
    values = factor_map(tmp_path)[0].sel(
        x=[500_625, 501_625, 503_125], y=3_999_625, method="nearest"
    )
    assert values.to_numpy().tolist() == [200, 100, 300]
    assert "a.tif lies over other tiles" in " ".join(factor_map(tmp_path)[1]["notes"])


def test_a_folder_of_tiles_may_hold_its_own_results(tmp_path):
    first, _ = factor_map(as_folder(tmp_path), "slope_r1000", out=tmp_path / "out", pictures=False)
    assert 'dem = ".."' in (tmp_path / "out/job.toml").read_text()
    np.testing.assert_array_equal(kazehi.run(tmp_path / "out/job.toml").maps["slope_r1000"], first)


BOMB = (
    b'<?xml version="1.0"?><!DOCTYPE d [<!ENTITY a "aa">]><d x="FGD_GMLSchema"><DEM>&a;</DEM></d>'
)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"../../../../../outside.tif": b"x"}, "lies outside the zip's own folder"),
        ({"a.xml": BOMB}, "has a DTD"),
        ({"a.xml": gml(hills((4, 4)), 140, 39, 141, 40)[:-20]}, "not a sound GSI elevation GML"),
        ({"a.tif": b"II*\0"}, "a.tif: the DEM tile is not a raster"),
        ({"9/454/198.png": png_tile(hills((256, 256)))[:300]}, "not a sound GSI elevation tile"),
        (
            {"a.csv": "mesh,標高\n53394611,3\n53394681,3\n53398611,3\n"},
            "line 4: .* no JIS mesh code",
        ),
        ({"a.csv": "mesh,標高\n53394611,3\n53394611,4\n"}, "another height"),
        ({"notes.txt": "Synthetic"}, "holds no DEM"),
        ({"a.tif": bytes(2**21)}, "over the limit"),
        ({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({})})})}, "over 3 deep"),
    ],
)
def test_a_bad_archive_is_refused_and_leaves_nothing(tmp_path, monkeypatch, files, message):
    monkeypatch.setattr(unpacking, "LARGEST_UNPACKED_BYTES", 2**20)
    (tmp_path / "dem.zip").write_bytes(zipped(files))
    with pytest.raises(InputError, match=message):
        factor_map(tmp_path / "dem.zip", out=tmp_path / "out")
    assert [path.name for path in tmp_path.rglob("*")] == ["dem.zip"]


def test_tiles_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(mosaic, "MOST_CELLS", 9000)
    with pytest.raises(InputError, match="span 120 by 80 cells, over the limit of 9,000"):
        factor_map(as_folder(tmp_path))


def test_the_real_tile_is_the_same_as_png_and_as_text(reference):
    png, text = (
        gsi.read_tile(reference / f"formats/gsi/gsi-dem-z8-x229-y94.{e}") for e in ("png", "txt")
    )
    np.testing.assert_allclose(png, text, atol=0.011)
    assert text[0, :2].tolist() == pytest.approx([565.42, 502.99])
    box = gsi.tile_piece(reference / "formats/gsi/gsi-dem-z8-x229-y94.png").bounds("EPSG:4326")
    assert box == pytest.approx((142.03125, 42.03297, 143.4375, 43.06889))


@pytest.mark.parametrize(
    ("name", "north_west", "cell", "start", "heights"),
    [
        ("3926-76-DEM10B", (126.75, 26 + 2 / 3), 0.4, (743, 639), [1.2, 3.6, np.nan]),
        ("3624-30-DEM5B", (124.075, 24 + 19 / 60), 0.2, (57, 0), [0.12, 0.5, 0.93]),
    ],
)
def test_real_gml(reference, tmp_path, name, north_west, cell, start, heights):
    path = reference / f"formats/gsi/FG-GML-{name}.zip"
    dem = open_dem(dem_forms.as_raster(path, tmp_path, silent), "auto")
    lon = north_west[0] + (start[0] + np.arange(-1, 3) + 0.5) * cell / 3600
    lat = np.full(4, north_west[1] - (start[1] + 0.5) * cell / 3600)
    read = dem.raster.at(*dem.position(lon, lat, "EPSG:6668"))
    np.testing.assert_allclose(read, [np.nan, *heights], rtol=1e-6)
    with zipfile.ZipFile(path) as archive:
        lines = b"".join(map(archive.read, archive.namelist())).decode().split()
    listed = sum(line.startswith(("地表面,", "その他,")) for line in lines)
    assert np.isfinite(dem.raster.overview(10**7)).sum() == listed


def test_doubts_about_the_dem_are_told(island):
    stations = island.table.copy()
    stations.loc[0, "elevation_m"] += 900
    cut = island.heights.isel(x=slice(40, None)).coarsen(x=4, y=4, boundary="trim").mean()
    notes = " ".join(
        quick_wind(island, dem=cut, stations=stations, resolution=4000).summary["notes"]
    )
    assert "A finer DEM would serve better" in notes
    assert "ends on land at the map's edge" in notes
    assert f"at 1 of the stations ({stations['name'][0]} " in notes
    notes = " ".join(
        quick_wind(island, dem=island.heights / 0.3048, resolution=4000).summary["notes"]
    )
    assert "The DEM looks to be in feet" in notes
    assert "finer DEM" not in notes
    assert "ends on land" not in notes


@given(st.floats(122, 154), st.floats(20, 46), st.sampled_from(list(MESHES)))
def test_mesh_codes_follow_the_standard(lon, lat, size):
    mesh = MESHES[size]
    lon, lat = MESHES["250m"].centres(*MESHES["250m"].squares_at(np.array([lon]), np.array([lat])))
    squares = mesh.squares_at(lon, lat)
    assert str(mesh.codes(*squares)[0]) == code_of(lon[0], lat[0])[: mesh.digits]
    np.testing.assert_array_equal(mesh.squares(mesh.codes(*squares)), squares)


def test_results_by_mesh_code(tmp_path, command):
    lon, lat = MESH @ np.meshgrid(np.arange(120) + 0.5, np.arange(80) + 0.5)
    dem = write_dem(tmp_path / "dem.tif", 1000 * (lon - 139) + 2000 * (40 - lat), 6668, MESH)
    factor_map(dem, resolution=100, out=tmp_path / "out", pictures=False)
    assert command("sample", tmp_path / "out", "mesh:1km", "--out", tmp_path / "m.csv").status == 0
    table = pd.read_csv(tmp_path / "m.csv", dtype={"mesh_code": str})
    assert len(table) == 20 * 30
    codes = [code_of(row.lon, row.lat)[:8] for row in table.itertuples()]
    assert table["mesh_code"].tolist() == sorted(codes) == codes
    truth = 1000 * (table["lon"] - 139) + 2000 * (40 - table["lat"])
    np.testing.assert_allclose(table["elevation"], truth, atol=2)
    own = kazehi.sample(tmp_path / "out", table[["mesh_code"]][:3])
    np.testing.assert_allclose(own["elevation"], table["elevation"][:3])
