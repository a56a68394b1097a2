"""Terrain is kept between runs, and never gives a stale or damaged answer."""

import os
import shutil

import numpy as np
import pytest
import rasterio.shutil
import xarray as xr
from samples import factor_map, hills, quick_wind, write_dem

import kazehi
from pipeline.ground import cache
from pipeline.readers.rasters.dem import Dem
from terrain.names import Factor


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("KAZEHI_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def dem(tmp_path):
    return write_dem(tmp_path / "dem.tif", hills())


@pytest.fixture
def work(monkeypatch):
    """Each block resampled, and each factor computed with its number of cells."""
    done, on_grid, compute = [], Dem.on_grid, Factor.compute
    monkeypatch.setattr(Dem, "on_grid", lambda *a: done.append(("ground", 0)) or on_grid(*a))
    monkeypatch.setattr(
        Factor, "compute", lambda f, s: done.append((f.name, s.cells.count)) or compute(f, s)
    )
    return done


def test_new_stations_compute_terrain_only_where_they_stand(island, work):
    quick_wind(island, stations=island.table[:40])
    assert max(count for _, count in work) > 10_000
    work.clear()
    cached = quick_wind(island, stations=island.table[40:])
    assert max(count for _, count in work) <= 4 * 40
    assert ("ground", 0) not in work
    xr.testing.assert_equal(
        cached.maps, quick_wind(island, stations=island.table[40:], cache_gb=0).maps
    )


def test_only_a_new_factor_is_computed_even_for_a_renamed_dem(dem, work):
    factor_map(dem, "rise_r500")
    work.clear()
    copy = shutil.copy(dem, dem.with_name("copy.tif"))
    kazehi.factors(dem=copy, factors=["rise_r500", "rms_r500"], resolution=250)
    assert work == [("rms_r500", 60 * 80)]


@pytest.mark.parametrize("through_mosaic", [False, True])
def test_other_heights_under_the_same_name_size_and_time_are_seen(dem, through_mosaic):
    given = dem.with_suffix(".vrt") if through_mosaic else dem
    if through_mosaic:
        rasterio.shutil.copy(dem, given, driver="VRT")
    factor_map(given)
    before = dem.stat()
    write_dem(dem, hills() + 1)
    os.utime(dem, ns=(before.st_atime_ns, before.st_mtime_ns))
    np.testing.assert_array_equal(factor_map(given)[0], hills() + 1)


def test_other_settings_and_other_code_are_seen(dem, work, monkeypatch):
    write_dem(dem, np.where(np.arange(80) < 20, 0, hills()))
    assert factor_map(dem, sea="zero")[0].count() == 60 * 60
    assert factor_map(dem, sea="none")[0].count() == 60 * 80
    work.clear()
    monkeypatch.setattr(cache, "code_version", lambda: "next")
    factor_map(dem, sea="none")
    assert {name for name, _ in work} == {"ground", "elevation"}


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty"])
def test_a_damaged_entry_is_made_again(dem, folder, work, damage):
    sound, _ = factor_map(dem, "rms_r500")
    for path in folder.rglob("*.kazehi"):
        content, middle = bytearray(path.read_bytes()), path.stat().st_size // 2
        content[middle] ^= 0xFF
        path.write_bytes({"cut": content[:middle], "flipped": content, "empty": b""}[damage])
    xr.testing.assert_equal(factor_map(dem, "rms_r500")[0], sound)
    work.clear()
    factor_map(dem, "rms_r500")
    assert not work


def test_the_limit_holds_and_the_oldest_goes_first(tmp_path, work):
    dems = [write_dem(tmp_path / f"{i}.tif", hills() + i) for i in range(3)]
    factor_map(dems[0])
    limit = 2.5 * cache.cache_bytes()
    for dem in dems[1:]:
        factor_map(dem, cache_gb=limit / 1e9)
    assert 0 < cache.cache_bytes() <= limit
    work.clear()
    factor_map(dems[2])
    assert not work
    factor_map(dems[0])
    assert work


def test_clearing_spares_other_files_and_no_cache_leaves_nothing(dem, folder, command):
    factor_map(dem, cache_gb=0)
    assert not folder.exists()
    factor_map(dem)
    (folder / "ground/notes.txt").write_text("mine")
    assert command("cache", "--clear").status == 0
    assert [path.name for path in folder.rglob("*.*")] == ["notes.txt"]


def test_a_folder_that_cannot_be_written_is_named(dem, monkeypatch):
    monkeypatch.setenv("KAZEHI_CACHE", str(dem / "cache"))
    with pytest.raises(kazehi.InputError, match=r"can't keep the cache there.*--cache-gb 0"):
        factor_map(dem)
