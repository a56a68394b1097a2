"""Tables of dated records, all synthetic."""

import datetime
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import quick_wind

import kazehi
from kazehi import InputError
from pipeline.notes import collected_notes
from pipeline.periods import periods_named
from pipeline.readers.stations.observations import read_wind
from pipeline.readers.stations.series import read_daily, read_monthly, read_normals
from pipeline.readers.stations.station_table import read_station_list

MONTHS = [f"m{i:02}" for i in range(1, 13)]
DATES = [
    *("{:%Y-%m-%d}", "{0.year}/{0.month}/{0.day}", "{:%Y%m%d}", "{:%Y.%m.%d}", "{:%d.%m.%Y}"),
    *(
        "{:%d/%m/%Y}",
        "{:%m/%d/%Y}",
        "{:%d-%b-%Y}",
        "{:%A, %B %d, %Y}",
        "{:%Y-%m-%dT00:00:00+09:00}",
    ),
    *("{0.year}年{0.month}月{0.day}日(月)", "{:%m/%d/%Y 12:00 AM}", "{1}"),
]


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")

    def written(text, name="records.csv"):
        (folder / name).write_text(text, "utf-8")
        return folder / name

    return written


@pytest.fixture(scope="module")
def stations(write):
    path = write("station_id,name,lat,lon\n47401,北,45,141\n007,南,35,139\n", "stations.csv")
    return read_station_list(path, None, True, None)


@given(st.dates(datetime.date(1930, 1, 1), datetime.date(2030, 1, 1)), st.sampled_from(DATES))
def test_any_date_in_any_spelling(write, stations, date, form):
    dates = [date, datetime.date(2031, 1, 25)]  # the second shows the order of day and month
    texts = [form.format(each, (each - datetime.date(1899, 12, 30)).days) for each in dates]
    table = "date;id;sunshine_h\n" + "".join(f"{text};7;1\n" for text in texts)
    assert read_daily([write(table)], stations)["date"].dt.date.tolist() == dates


@pytest.mark.parametrize(
    "table",
    [
        "station_id,date,radiation_mj,sunshine_h,cloud_tenths\n47401,2019-05-02,18,1.5,10\n",
        "地点,年,月,日,全天日射量(MJ/㎡),日照時間(分),雲量\n北,令和元年,5月,2,１８,90,10-\n",
        "station,date,radiation (kWh/m²/day),sunshine,cloud (okta)\n47401.0,R1.5.2,5,1.5 ),8\n",
        "id;day;radiation_kj;sunshine_min;cloud_pct\n047401;2 May 2019;18000;90,0;100\n",
    ],
)
def test_every_spelling_gives_the_same_day(write, stations, table):
    (row,) = read_daily([write(table)], stations).to_numpy().tolist()
    assert row[:2] == ["47401", pd.Timestamp("2019-05-02")]
    assert row[2:] == pytest.approx([18, 1.5, 10, np.nan, np.nan, np.nan, ""], nan_ok=True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,date,sunshine\n7,01/02/2024,1\n", "line 2: date is '01/02/2024'.*more than one order"),
        ("id,date,sunshine\n7,24/01/05,1\n", "more than one order"),
        ("id,date,sunshine\n7,13/02/2024,1\n7,02/14/2024,1\n", "the other way round"),
        ("id,date,sunshine\n7,2023-02-29,1\n", "line 2: date is '2023-02-29', which is not a date"),
        ("id,date,sunshine\n7,,1\n", "line 2: date is '', which is not a date"),
        ("id,year,month,day,sunshine\n7,2023,2,30,1\n", "line 2: 2023-2-30 is not a date"),
        ("id,date,sunshine\n7,2024-01,1\n", "Give it as --monthly"),
        ("集計開始,集計終了,南\n年月,年月,日照時間(時間)\n2024/1,2024/3,400\n", "within one month"),
        (",南,南\n日付,雲量,雲量\n,,品質情報\n2024/1/5,1,8\n", "header was edited"),
        ("id,date,sunshine\n,2024-01-05,1\n", "line 2: the row names no station"),
        ("id,date,sunshine\n" + "7,2024-01-05,360\n" * 11, "line 2: sunshine is 360.*0 to 24"),
        ("id,date,cloud\n7,2024-01-05,80\n", "line 2: cloud is 80.*0 to 10"),
        ("id,date,radiation (BTU)\n7,2024-01-05,3\n", "no known unit of radiation_mj"),
        ("id,date,sunshine\n7,2024-01-05,3\n007,2024/1/5,4\n", "line 2 has 3.0, .*line 3 has 4.0"),
        (
            ",南,南\n年月日,日照時間(時間),日照時間(時間)\n2024/1/5,1,2\n",
            "two stations of one name",
        ),
    ],
)
def test_a_doubtful_table_is_refused_with_its_place(write, stations, table, message):
    with pytest.raises(InputError, match=message):
        read_daily([write(table)], stations)


def test_an_unknown_station_keeps_its_rows(write, stations):
    daily = read_daily([write("id,date,sunshine\n99,2024-01-05,3\n7,2024-01-05,4\n")], stations)
    assert daily["station_id"].tolist() == ["007", "99"]


def test_jmas_hours_end_at_midnight_and_nights_have_no_sun(write, stations):
    stamps = pd.date_range("2024-01-01 01:00", periods=48, freq="h")
    rows = (
        f"{each:%Y/%m/%d %H:%M},{'0.5' * (7 < each.hour < 16)},8,{each.hour},8" for each in stamps
    )
    header = (
        ",県,県,県,県\n,南,南,南,南\n年月日時,日照時間(時間),日照時間(時間),積雪(cm),積雪(cm)\n"
    )
    daily = read_daily([write(header + ",,品質情報,,品質情報\n" + "\n".join(rows))], stations)
    assert daily[["sunshine_h", "snow_depth_cm"]].to_numpy().tolist() == [[4, 23], [4, 23]]


@pytest.mark.parametrize("month", ["2024/2", "Feb-24", "2024-02-01", "202402", "2024年2月"])
def test_any_spelling_of_a_month(write, stations, month):
    months = read_monthly([write(f"id,年月,日照時間\n7,{month},150\n")], stations)
    assert months[["year", "month", "sunshine_h"]].to_numpy().tolist() == [[2024, 2, 150]]


def test_normals_long_or_wide(write, stations):
    wide = read_normals(write("name,Jan,Feb,annual\n南,100,120,999\n"), stations)
    long = read_normals(write("id,month,sunshine_h\n7,1,100\n7,February,120\n"), stations)
    pd.testing.assert_frame_equal(wide, long)
    assert wide[["month", "sunshine_h"]].to_numpy().tolist() == [[1, 100], [2, 120]]


@given(st.integers(0, 2**32), st.sampled_from([1, 3, 24]))
def test_means_follow_the_rule_of_four_fifths(write, stations, seed, step_h):
    random = np.random.default_rng(seed)
    stamps = pd.date_range("2023-01-01", "2023-02-28 23:00", freq=f"{step_h}h")
    stamps = stamps.append(pd.date_range("2024-01-01", "2024-01-31 23:00", freq=f"{step_h}h"))
    speeds = pd.Series(random.integers(0, 100, len(stamps)) / 10, stamps)
    speeds = speeds[random.random(len(stamps)) > {1: 0.14, 3: 0.1, 24: 0.18}[step_h]]
    path = write("time,wind speed\n" + speeds.to_csv(header=False))
    only = type(stations)(stations.path, stations.frame[:1], {}, {})
    read = read_wind([path], None).joined(only).frame[["m01", "m02"]].iloc[0]

    days = speeds.resample("D").mean().where(speeds.resample("D").count() >= 0.8 * 24 / step_h)
    counts = days.resample("MS").count()
    months = days.resample("MS").mean().where(counts >= 0.8 * counts.index.days_in_month)
    truth = months.groupby(months.index.month).mean()[[1, 2]]
    np.testing.assert_allclose(read, truth)


def test_mean_cubes_come_from_hours_only(write, stations):
    hours = pd.date_range("2023-01-01", "2023-01-31 23:00", freq="h")
    rows = [f"7,{hour},{1 + 2 * (hour.hour % 2)}" for hour in hours]
    days = [f"47401,2023-01-{day:02},2" for day in range(1, 32)]
    paths = [write("\n".join(["id,date,wind", *each]), f"{len(each)}.csv") for each in (rows, days)]
    joined = read_wind(paths, None).joined(stations)
    (january,) = periods_named(["m01"])
    np.testing.assert_allclose(joined.means(january), [2, 2])
    np.testing.assert_allclose(joined.mean_cubes(january), [np.nan, (1 + 27) / 2])
    assert stations.mean_cubes(january).isna().all()


def test_records_of_unknown_stations_are_named(write, stations):
    with collected_notes() as notes:
        read_wind([write("id,month,wind\n7,1,3\n西,1,3\n")], None).joined(stations)
    assert "their records are not used: 1 of the stations (西)" in notes[0].text
    assert notes[1].text == "stations.csv: 1 of its stations have no records here."


def test_observations_give_the_map_of_their_means(island, tmp_path):
    days = pd.date_range("2021-01-01", "2021-12-31")
    table = island.table.dropna(subset=MONTHS).drop(columns="annual", errors="ignore")
    knots = table.set_index("name")[MONTHS].T.iloc[days.month - 1].set_axis(days) / 0.514444
    records = knots.rename_axis("date").melt(value_name="speed", ignore_index=False)
    listed, wind = table.drop(columns=MONTHS), partial(quick_wind, island, resolution=4000)
    ours = wind(stations=listed, observations=records, speed_unit="knots", out=tmp_path)
    truth = wind(stations=table)
    np.testing.assert_allclose(ours.maps["wind_annual"], truth.maps["wind_annual"], atol=1e-3)
    assert "means of daily records, 2021-01 to 2021-12" in " ".join(ours.summary["notes"])
    again = kazehi.run(tmp_path / "job.toml", out=tmp_path / "again")
    np.testing.assert_array_equal(again.maps["wind_annual"], ours.maps["wind_annual"])
