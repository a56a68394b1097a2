"""The wind job, on the synthetic island."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from samples import quick_wind

import kazehi
from pipeline.periods import MONTHS
from pipeline.synthetic.stations import known_wind

BOX = (158.6, 34.7, 159.1, 35.1)
MONTH_COLUMNS = [month.name for month in MONTHS]


@pytest.fixture(scope="module")
def fine(island):
    return quick_wind(island, resolution=250, method="paper")


def at_stations(result, stem="wind_annual"):
    x, y = (xr.DataArray(axis) for axis in result.stations.get_coordinates().to_numpy().T)
    return result.maps[stem].sel(x=x, y=y, method="nearest").to_numpy()


def test_the_known_field_is_recovered(island, fine):
    truth, mapped = known_wind(island.heights), fine.maps["wind_annual"].to_numpy()
    np.testing.assert_array_equal(np.isnan(mapped), np.isnan(truth))
    error = np.sqrt(np.nanmean((mapped - truth) ** 2))
    assert error < 0.4 * np.nanstd(truth)
    assert abs(np.nanmean(mapped - truth)) < 0.1


def test_a_station_gets_the_same_factors_as_its_cell(fine):
    """The island's stations stand on cell centres, where the residual is added whole."""
    np.testing.assert_allclose(at_stations(fine), fine.stations["wind_annual_observed"], atol=0.002)


def test_stations_hold_corrected_speeds_and_the_summarys_scores(island, fine):
    table, stations, field = island.table, fine.stations, fine.summary["fields"]["wind_annual"]
    days = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    measured = np.average(table[MONTH_COLUMNS], axis=1, weights=days)
    observed, fitted = stations["wind_annual_observed"], stations["wind_annual_fitted"]
    np.testing.assert_allclose(observed, measured * (10 / table["anemometer_height_m"]) ** 0.25)
    np.testing.assert_allclose(stations["wind_annual_residual"], observed - fitted)
    assert field["r"] == pytest.approx(observed.corr(fitted))
    held_out_errors = stations["wind_annual_held_out"] - observed
    assert field["cv_rmse"] == pytest.approx(np.sqrt((held_out_errors**2).mean()))


@pytest.mark.parametrize("resolution", [250, 700, 5000])
def test_results_do_not_depend_on_tiles_or_threads(island, resolution):
    """From degrees, so that resampling has a part in it too."""
    options = {"dem": island.heights.rio.reproject(4326), "resolution": resolution, "region": BOX}
    whole = quick_wind(island, **options, tile_size=2000, threads=1)
    tiled = quick_wind(island, **options, tile_size=53, threads=3)
    xr.testing.assert_equal(tiled.maps, whole.maps)
    pd.testing.assert_frame_equal(tiled.stations, whole.stations, check_exact=True)


def test_a_coarse_cell_is_the_mean_of_its_land(island, fine):
    coarse = quick_wind(island, resolution=1000, method="paper").maps["wind_annual"]
    means = fine.maps["wind_annual"].coarsen(x=4, y=4).mean()
    np.testing.assert_array_equal(coarse.isnull(), means.isnull())
    # Only the residual surface differs: it is taken at the cell's centre.
    assert np.abs(coarse - means).mean() < 0.01


def test_speeds_are_never_negative(island):
    table = island.table[["lat", "lon"]].assign(
        annual=(5 - island.table["elevation_m"] / 60).clip(0)
    )
    paper = quick_wind(island, stations=table, method="paper")
    assert paper.maps["wind_annual"].min() == 0
    assert "held at 0: wind_annual" in " ".join(paper.summary["notes"])
    assert 0 <= quick_wind(island, stations=table).maps["wind_annual"].min() < 0.5


def test_equal_speeds_give_a_flat_map_and_a_picture(island, tmp_path):
    table = island.table[["lat", "lon"]].assign(annual=3.0)
    result = quick_wind(island, stations=table, out=tmp_path, pictures=True)
    assert result.maps["wind_annual"].min() == result.maps["wind_annual"].max() == 3
    assert result.summary["fields"]["wind_annual"]["r"] == 0
    assert (tmp_path / "wind_annual_residuals.png").exists()


def test_months_and_principal_components(island):
    result = quick_wind(
        island, period="monthly", method="paper", regression="pca", components=3, resolution=5000
    )
    assert list(result.summary["fields"]) == [f"wind_{month}" for month in MONTH_COLUMNS]
    assert result.maps["wind_m01"].mean() > 1.4 * result.maps["wind_m07"].mean()
    assert result.summary["fields"]["wind_m01"]["regression"]["anova"]["regression"]["df"] == 3


def test_a_high_threshold_admits_fewer_terms(island, fine):
    strict = quick_wind(island, method="paper", f_enter=40, resolution=5000)
    counts = [
        len(each.summary["fields"]["wind_annual"]["regression"]["coefficients"])
        for each in (strict, fine)
    ]
    assert 1 < counts[0] < counts[1]


def test_an_annual_column_alone_maps_the_year_and_says_so(island):
    table = island.table[["lat", "lon", "m04"]].rename(columns={"m04": "annual"})
    result = quick_wind(island, stations=table, period=[])
    notes = " ".join(result.summary["notes"])
    assert list(result.summary["fields"]) == ["wind_annual"]
    assert "spring, summer, autumn, winter" in notes
    assert "No anemometer height at 80 of the stations" in notes


def test_every_station_is_used_or_named_with_its_reason(island):
    table = island.table.copy()
    table.loc[0, "lat"] = np.nan
    table.loc[1, "lat"] = 50
    table.loc[2, MONTH_COLUMNS] = np.nan
    table.loc[3, "m01"] = np.nan
    table.loc[4, ["lat", "lon"]] = 35.2, 158.5  # on the sea
    table.loc[80] = table.loc[5]
    summary = quick_wind(island, stations=table, period=["annual", "summer"]).summary
    assert [(each["place"], each["reason"]) for each in summary["stations"]["left_out"]] == [
        ("line 2", "with no position"),
        ("line 3", "past the DEM's edge"),
        ("line 4", "with no value"),
        ("line 82", "repeating an earlier row"),
    ]
    annual, summer = summary["fields"].values()
    assert (annual["n_stations"], summer["n_stations"]) == (76, 77)
    assert [each["station_id"] for each in annual["left_out"]] == ["S04"]


def test_the_region_limits_map_and_stations_and_the_buffer_takes_in_more(island):
    region = gpd.GeoSeries([shapely.box(*BOX)], crs=4326)
    inside = shapely.contains_xy(region[0], island.table["lon"], island.table["lat"]).sum()
    tight, usual, wide = (
        quick_wind(island, region=region, station_buffer=m) for m in (0, 3000, 1e5)
    )
    assert inside == len(tight.stations) < len(usual.stations) < len(wide.stations) == 80
    cells = wide.maps["wind_annual"].to_series().dropna().reset_index()
    centres = gpd.points_from_xy(cells["x"], cells["y"], crs=wide.stations.crs)
    assert centres.distance(region.segmentize(0.01).to_crs(centres.crs)[0]).max() < 710


def test_objects_give_the_same_maps_as_files_and_are_saved_to_regenerate_them(
    island, fine, tmp_path
):
    points = gpd.points_from_xy(island.table["lon"], island.table["lat"], crs=4326)
    stations = gpd.GeoDataFrame(island.table.drop(columns=["lat", "lon"]), geometry=points)
    result = quick_wind(
        island, dem=island.heights, stations=stations, resolution=250, method="paper", out=tmp_path
    )
    xr.testing.assert_equal(result.maps, fine.maps)
    for _ in range(2):
        xr.testing.assert_equal(kazehi.run(tmp_path / "job.toml").maps, fine.maps)
    assert fine.out is None
    assert not (tmp_path / "superseded").exists()
