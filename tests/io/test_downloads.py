"""Files as they are downloaded: archives, workbooks, GRIB, buffers, and loggers' tables."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from families import END, FAMILIES, LW, SW, T

import canopyflux
from canopyflux import AmbiguousInputError, CanopyWarning, FileFormatError, open_tower
from canopyflux.io.text import encoding

TEXT = "TIMESTAMP_START,TA,WS\n202006131200,25,3\n202006131230,26,-9999\n"
FRAME = pd.read_csv(io.StringIO(TEXT))
TIMES = pd.date_range("2020-06-13 12:00", periods=2, freq="30min")


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def book(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title, index=False)
    return buffer.getvalue()


def text(content, **keywords):
    return open_tower(io.StringIO(content), **keywords)


def assert_right(ds):
    np.testing.assert_array_equal(ds.time, TIMES)
    np.testing.assert_equal([ds.TA.values, ds.WS.values], [[25, 26], [3, np.nan]])


PACKED = {
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip with clutter": zipped(**{"a/b.csv": TEXT, "README.txt": "TA", "__MACOSX/._b.csv": "x"}),
    "zip that climbs": zipped(**{"../../b.csv": TEXT}),
    "nested": zipped(**{"b.csv.gz": gzip.compress(TEXT.encode("utf-16"))}),
    "ameriflux": zipped(
        **{"AMF_US-Abc_BASE_HH_2-5.csv": TEXT, "AMF_US-Abc_BIF_2020.xlsx": book(a=FRAME)}
    ),
    "xlsx": book(data=FRAME),
}


@pytest.mark.parametrize("kind", PACKED)
def test_containers_under_any_name_or_open(kind, tmp_path):
    (tmp_path / "download").write_bytes(PACKED[kind])
    assert_right(open_tower(tmp_path / "download"))
    assert_right(open_tower(io.BytesIO(PACKED[kind])))
    assert [path.name for path in tmp_path.iterdir()] == ["download"]
    with pytest.raises(FileFormatError, match="the buffer"):
        open_tower(io.BytesIO(PACKED[kind][:-20]))


def test_frames():
    indexed = FRAME.drop(columns="TIMESTAMP_START").set_index(TIMES)
    for frame in (FRAME, FRAME.astype(str), FRAME.convert_dtypes(), indexed, indexed.reset_index()):
        before = frame.copy()
        assert_right(open_tower(frame))
        pd.testing.assert_frame_equal(frame, before)
    zoned = open_tower(indexed.tz_localize("Etc/GMT-2"))
    assert_right(zoned)
    assert zoned.utc_offset == 2
    with pytest.raises(TypeError, match="a path"):
        open_tower(42)


@pytest.mark.parametrize(
    "content", [zipped(a=TEXT, b=TEXT[:-25]), book(a=FRAME, b=FRAME[:1])], ids=["zip", "xlsx"]
)
def test_several_tables_in_one_container_need_a_choice(content):
    with pytest.raises(AmbiguousInputError, match="member='a'"):
        open_tower(io.BytesIO(content))
    assert_right(open_tower(io.BytesIO(content), member="a"))
    with pytest.raises(FileFormatError, match=r"member='c'.*'b'"):
        open_tower(io.BytesIO(content), member="c")


@pytest.mark.parametrize("kind", ["gzip", "zip", "xlsx"])
def test_the_size_limit_is_that_of_the_unpacked_data(kind, monkeypatch):
    long = TEXT + TEXT.splitlines(keepends=True)[1] * 5000
    packers = {"gzip": lambda: gzip.compress(long.encode()), "zip": lambda: zipped(a=long)}
    content = packers.get(kind, lambda: book(a=pd.read_csv(io.StringIO(long))))()
    monkeypatch.setattr(encoding, "LARGEST_FILE", 90_000)
    assert len(content) < 90_000
    with pytest.raises(FileFormatError, match="when unpacked"):
        open_tower(io.BytesIO(content))


@pytest.mark.parametrize(
    ("header", "rows", "to_middle"),
    [
        ("valid_time", ["2020-06-13 12:00:00", "2020-06-13 12:30:00"], 0),
        ("YEAR,MO,DY,HR", ["2020,6,13,12", "2020,6,13,12.5"], 0),
        (
            "startDateTime,endDateTime",
            [f"2020-06-13T12:{k}0Z,2020-06-13T12:{k + 1}0Z" for k in (0, 3)],
            300,
        ),
        ("Zeitpunkt", ["13.06.2020 12:00", "13.06.2020 12:30"], 0),
        ("period end", ["2020-06-13 12:00", "2020-06-13 12:30"], -900),
        ("time", ["1592049600", "1592051400"], 0),
    ],
)  # fmt: skip
def test_time_columns(header, rows, to_middle):
    ds = text(f"{header},TA,WS\n{rows[0]},25,3\n{rows[1]},26,\n")
    assert_right(ds)
    middle = ds.period_start + (ds.period_end - ds.period_start) / 2
    np.testing.assert_array_equal(middle, TIMES + pd.Timedelta(seconds=to_middle))


def test_keywords_name_the_time_column_and_its_meaning():
    content = "seen,sent,TA,WS\n2020-06-13 12:00,2020-06-14,25,3\n2020-06-13 12:30,2020-06-14,26,\n"
    with pytest.raises(AmbiguousInputError, match="time_column='seen'"):
        text(content)
    ds = text(content, time_column="seen", stamp="end", averaging_period="10 min")
    assert_right(ds)
    np.testing.assert_array_equal(ds.period_start, TIMES - pd.Timedelta("10min"))
    with pytest.raises(ValueError, match="Did you mean 'seen'"):
        text(content, time_column="seeen")


def test_files_with_other_stamps_or_zones_are_joined_by_their_periods():
    ends = "TIMESTAMP_END,WS\n202006131230,3\n202006131300,-9999\n"
    starts = "TIMESTAMP_START,TA\n202006131200,25\n202006131230,26\n"
    assert_right(open_tower([io.StringIO(starts), io.StringIO(ends)]))
    utc = "startDateTime,WS\n2020-06-13T10:00Z,3\n2020-06-13T10:30Z,\n"
    with pytest.raises(ValueError, match="utc_offset="):
        open_tower([io.StringIO(starts), io.StringIO(utc)])
    assert_right(open_tower([io.StringIO(starts), io.StringIO(utc)], utc_offset=2))
    with pytest.raises(ValueError, match="do not agree on 'TA'"):
        open_tower([io.StringIO(starts), io.StringIO(starts.replace(",25", ",20"))])


def test_a_loggers_array_columns_are_not_units():
    ds = text(
        "Mast 1, June\n\n"
        '"TOA5","m","CR6","1","OS","CPU:a","1","t"\n"TIMESTAMP","V_Avg","Cup(1)","Cup(2)"\n'
        '"TS","V","m s-1","deg"\n"","Avg","WVc","WVc"\n"2020-06-13 12:00:00",12,2.4,"NAN"\n',
        wind_speed="Cup(1)",
    )
    assert ds.canopy.standardize().wind_speed == 2.4


def test_open_meteos_second_table_is_not_taken_for_more_rows():
    with pytest.warns(CanopyWarning, match="second table"):
        ds = text(
            "My plot\nlatitude,longitude,elevation,utc_offset_seconds\n1.5,2.5,3,7200\n\n"
            "time,temperature_2m (°C)\n2020-06-13T12:00,25\n\ntime,rain_sum (mm)\n2020-06-13,0\n"
        )
    assert (ds.sizes["time"], ds.utc_offset, ds.latitude) == (1, 2, 1.5)


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_whatever_opens_can_be_saved(family, tmp_path):
    ds = family(tmp_path)
    ds.to_netcdf(tmp_path / "saved.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "saved.nc"), ds)


def test_names_that_netcdf_cannot_hold(tmp_path):
    ds = text("time,(z-d)/L,a/b,a_per_b,% vol,qc_H\n2020-06-13,0.1,1,2,3,0\n", wind_speed="a/b")
    ds.to_netcdf(tmp_path / "saved.nc")
    standard = xr.load_dataset(tmp_path / "saved.nc").canopy.standardize()
    assert (standard.stability_parameter, standard.wind_speed, ds.a_per_b) == (0.1, 1, 2)


def test_site_values_are_coordinates_that_where_leaves_whole():
    site = {"canopy_height": 25, "leaf_area_index": 4, "vegetation": "ENF", "latitude": 50}
    ds = text(TEXT, **site)
    for form in (ds, ds.canopy.standardize(reference_height=40)):
        assert set(site) <= set(form.coords)
        assert form.where(form.time > TIMES[0]).canopy.roughness().roughness_length.ndim == 0
    assert "canopy_height" not in ds.canopy.roughness(canopy_height=10).coords


def test_an_error_in_decoding_names_the_file(tmp_path):
    time = ("time", [1.0], {"units": "days since the flood"})
    xr.Dataset({"Tair": ("time", [11.0])}, {"time": time}).to_netcdf(tmp_path / "old.nc")
    with pytest.raises(FileFormatError, match=r"old\.nc.*decode_times=False"):
        open_tower(tmp_path / "old.nc")


def write_grib(path, centre, messages):
    """`messages` are (paramId, start of the run, hours since then, value)."""
    eccodes = pytest.importorskip("eccodes")
    with path.open("wb") as file:
        for parameter, start, step, value in messages:
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            keys = {"centre": centre, "paramId": parameter, "bitsPerValue": 24, "step": step}
            keys |= {"dataDate": int(f"{start:%Y%m%d}"), "dataTime": 100 * start.hour}
            if parameter != 167:
                keys = {"stepType": "accum", **keys, "step": f"{step - 1}-{step}"}
                keys["stepRange"] = keys.pop("step")
            for key, setting in keys.items():
                eccodes.codes_set(message, key, setting)
            eccodes.codes_set_values(
                message, np.full(eccodes.codes_get(message, "numberOfPoints"), value)
            )
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)


@pytest.mark.parametrize("land", [False, True])
def test_ecmwfs_grib(land, tmp_path):
    """ERA5 sums each hour of forecasts from 06 and 18 UTC; ERA5-Land totals those from 00 UTC."""
    hour, messages = pd.Timedelta("1h"), []
    for k, valid in enumerate(END):
        step = k + 1 if land else (k + 6) % 12 + 1
        messages.append((167, valid, 0, T[k]))
        for parameter, flux in ((169, SW), (175, LW)):
            energy = 3600 * (flux[: k + 1].sum() if land else flux[k])
            messages.append((parameter, valid - step * hour, step, energy))
    write_grib(tmp_path / "download", "ecmf", messages)
    with canopyflux.open_grid(tmp_path / "download") as ds:
        ds.to_netcdf(tmp_path / "saved.nc")
        assert len(list(tmp_path.iterdir())) == 2  # and no index file
        for form in (ds, xr.load_dataset(tmp_path / "saved.nc")):
            standard = form.canopy.standardize().isel(latitude=0, longitude=0)
            np.testing.assert_array_equal(standard.valid_time, END)
            np.testing.assert_allclose(
                [standard.shortwave_down, standard.air_temperature], [SW, T], atol=0.02
            )
    (tmp_path / "cut").write_bytes((tmp_path / "download").read_bytes()[:-30])
    with pytest.raises(FileFormatError, match="cut short"):
        canopyflux.open_grid(tmp_path / "cut")


def test_grib_without_the_extra_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    (tmp_path / "a").write_bytes(b"GRIB\0\0\0\2")
    with pytest.raises(ImportError, match="'grib' extra"):
        canopyflux.open_grid(tmp_path / "a")
