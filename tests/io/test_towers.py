"""`open_tower` on small made-up files of each layout, and as spreadsheets save them."""

import re

import numpy as np
import pytest

import canopyflux
from canopyflux import AmbiguousInputError, CanopyWarning, FileFormatError
from canopyflux.io.text import encoding

TIMES = np.array(["2020-03-12T23:00", "2020-03-12T23:30", "2020-03-13T00:00"], "datetime64[ns]")
EXPECTED = {
    "air_temperature": [283.65, np.nan, 271.9],
    "air_pressure": [98500, 98520, 98540],
    "vapor_pressure_deficit": [450, 320, 10],
    "wind_speed": [2.5, 0, 1.25],
}
FLUXNET = """\
TIMESTAMP_START,TIMESTAMP_END,TA_F,TA_F_QC,PA_F,VPD_F,WS,WS_F,USTAR
202003122300,202003122330,10.5,0,98.5,4.5,2.5,2.5,-9999
202003122330,202003130000,-9999,0,98.52,3.2,-9999,0,-9999
202003130000,202003130030,-1.25,2,98.54,0.1,1.25,1.25,-9999
"""
AMERIFLUX = """\
# Site: XX-Abc,,,,,
# Version: 1-1,,,,,
TIMESTAMP_START,TA_1_1_1,PA,VPD_PI,WS_1_2_1,WS_1_1_1
202003122300,10.5,98.5,4.5,1,2.5
202003122330,-9999,98.52,3.2,1,0
202003130000,-1.25,98.54,0.1,1,1.25
"""
BIGLEAF = """\
"year","doy","hour","Tair","pressure","VPD","wind"
2020,72,23,10.5,98.5,0.45,2.5
2020,72,23.5,NA,98.52,0.32,0
2020,73,0,-1.25,98.54,0.01,1.25
"""
EDDYPRO = """\
file_info,,,air_properties,,,rotated_wind,turbulence,
filename,date,time,air_temperature,air_pressure,VPD,wind_speed,u*,co2_mole_fraction
,[yyyy-mm-dd],[HH:MM],[K],[Pa],[Pa],[m+1s-1],[m+1s-1],[µmol+1mol_a-1]
a.ghg,2020-03-12,23:00,283.65,98500.0,450.0,2.5,0.2,410
b.ghg,2020-03-12,23:30,-9999,98520.0,0.32E+03,0,0.1,411
c.ghg,2020-03-13,00:00,271.9,98540.0,10.0,1.25,0.1,412
"""
OWN = """\
date,time,TA (°C),PA [hPa],VPD (kPa),WS (m/s)
2020-03-12,23:00,10.5,985,0.45,2.5
2020-03-12,23:30,,985.2,0.32,0
2020-03-13,00:00,-1.25,985.4,0.01,1.25
"""
LAYOUTS = {
    "fluxnet": FLUXNET,
    "ameriflux": AMERIFLUX,
    "bigleaf": BIGLEAF,
    "eddypro": EDDYPRO,
    "own": OWN,
}


def european(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


def dates(form):
    return lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)", form, text)


FORMS = {
    "clean": str,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "cp850": lambda text: text.encode("cp850"),
    "mac": lambda text: text.replace("\n", "\r").encode("mac_roman"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "no last newline": str.rstrip,
    "semicolons and decimal commas": european,
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.([\dE+]+)", r'"\1,\2"', text),
    "sep line": lambda text: "sep=;\n" + european(text),
    "lower case": str.lower,
    "upper case": lambda text: text.replace("µ", "u").upper(),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n") + ",,,,\n,,,,\n",
    "title": lambda text: "Wind, rain and more: 2020\n\n" + text,
    "footer": lambda text: text + "\nExported by the logger\n",
    "padding": lambda text: text.replace(",", " , ").replace('" ,', '",'),
    "trailing delimiter": lambda text: text.replace("\n", ",\n"),
    "names as words": lambda text: re.sub(r"(?<=[A-Za-z])_(?=[A-Za-z])(?!a-1)", " ", text),
    "unicode minus": lambda text: text.replace(",-", ",−"),
    "day first": dates(r"\3/\2/\1"),
    "month first": dates(r"\2/\3/\1"),
    "dotted": dates(r"\3.\2.\1"),
    "one column": lambda text: (
        text.replace("date,time", "timestamp")
        .replace(",[HH", "[HH")
        .replace(",23:", " 23:")
        .replace(",00:", " 00:")
        .replace("properties,,,", "properties,,")
        .replace("[yyyy-mm-dd][HH:MM]", "")
    ),
    "twelve hours": lambda text: re.sub(r"23:(\d\d)", r"11:\1:00 PM", text).replace(
        ",00:00", ",12:00 AM"
    ),
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **keywords):
        path = tmp_path / "tower.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return canopyflux.open_tower(path, **keywords)

    return write_and_read


def assert_right(ds):
    inputs = ds.canopy.standardize()
    np.testing.assert_array_equal(inputs.time, TIMES)
    for name, values in EXPECTED.items():
        np.testing.assert_allclose(inputs[name], values, err_msg=name)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_in_each_form(read, layout, form):
    assert_right(read(FORMS[form](LAYOUTS[layout])))


def test_a_line_break_in_a_quoted_cell(read):
    text = 'time,note,TA\n2020-03-12 23:00,"rain,\n""heavy""",1\n2020-03-12 23:30,5" snow,2\n'
    assert read(text).TA.values.tolist() == [1, 2]
    with pytest.raises(FileFormatError, match="line 5"):
        read(text + "2020-03-13 00:00,,3,4\n")
    with pytest.raises(FileFormatError):
        read(text.replace('""heavy"""', "heavy"))


def test_thousands_separators(read):
    assert_right(read(re.sub(r"98(5\d0)\.0", r'"98,\1.0"', EDDYPRO)))
    assert_right(read(re.sub(r"98(5\d0),0", r"98.\1", european(EDDYPRO))))
    with pytest.raises(AmbiguousInputError, match="decimal=','"):
        read("year;doy;Tair\n2020;1;1,250\n")
    assert read("year;doy;Tair\n2020;1;1,250\n", decimal=",").Tair == 1.25


def test_an_ambiguous_date_names_the_argument(read):
    text = "date,time,TA\n01/02/2024,10:00,1\n01/02/2024,10:30,2\n"
    with pytest.raises(AmbiguousInputError, match=r"01/02/2024.*dayfirst=True"):
        read(text)
    assert read(text, dayfirst=True).time[0] == np.datetime64("2024-02-01T10:00")
    assert read(text, dayfirst=False).time[0] == np.datetime64("2024-01-02T10:00")
    following = text + "02/02/2024,00:00,1\n02/02/2024,00:30,2\n"
    assert read(following).time[0] == np.datetime64("2024-02-01T10:00")


def test_other_ways_to_write_a_time(read):
    for text in (
        "TIMESTAMP,TA\n43902.958333333,1\n",
        "year,month,day,hour,minute,TA\n2020,3,12,23,0,1\n",
        "year,doy,hour,TA\n2020,72,2300,1\n",
        ",TA\n2020-03-12 23:00:00,1\n",
        "datetime,TA\n12-Mar-2020 23:00,1\n",
        "day btime TA\n20200312   2300 1\n",
    ):
        assert read(text).time == TIMES[0], text
    zoned = read("time,TA\n2020-03-12T23:00+01:00,1\n2020-06-01T12:00+02:00,1\n")
    assert (zoned.utc_offset, zoned.time[1]) == (1, np.datetime64("2020-06-01T11:00"))


def test_quality_flags(read):
    np.testing.assert_equal(read(FLUXNET, measured_only=True).TA_F.values, [10.5, np.nan, np.nan])


def test_a_column_without_values_counts_as_absent(read):
    ds = read(FLUXNET, reference_height=3, canopy_height=0.5)
    assert ds.canopy.boundary_layer_conductance().boundary_layer_conductance.notnull().all()


def test_a_lower_sensor_does_not_stand_in_for_the_top_one(read):
    text = "TIMESTAMP_START,TA,WS_1_1_1,WS_1_2_1\n202003122300,1,-9999,2\n"
    assert "wind_speed" not in read(text).canopy.standardize()


def test_names_and_units_of_ones_own(read):
    text = "time,temp,ff\n2020-03-12 23:00,50,2\n"
    ds = read(text, air_temperature="temp", wind_speed="ff", units={"temp": "degF"})
    assert ds.canopy.standardize().air_temperature == pytest.approx(283.15)
    with pytest.raises(TypeError, match="canopy_height"):
        read(text, canopy_heigth=3)
    with pytest.raises(ValueError, match="impossible"):
        read(text, canopy_height=-3)


def test_several_files_are_joined(tmp_path):
    header, *rows = FLUXNET.splitlines(keepends=True)
    (tmp_path / "a.csv").write_text(header + rows[2])
    (tmp_path / "b.csv").write_text(header + rows[0] + rows[1])
    assert_right(canopyflux.open_tower(tmp_path / "*.csv"))


def test_stray_text_is_announced(read):
    with pytest.warns(CanopyWarning, match="'err' on line 3"):
        assert_right(read(FLUXNET.replace("-9999,0,98.52", "err,0,98.52")))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (FLUXNET[:-14], "line 4.*cut short"),
        (FLUXNET.splitlines()[0], "no data"),
        (FLUXNET.replace("10.5", "10,5"), "line 2.*10 fields"),
        (FLUXNET.replace("202003122330,2", "202003322330,2"), "line 3.*no time"),
        (re.sub(r"2020031\d{5}", "2.02003E+11", FLUXNET), "rounded"),
        ("Dear reader,\nthis is a letter.\n", "not a table"),
        (b"PK\x03\x04 and so on", "ZIP"),
        (bytes(range(256)), "neither"),
        ("x" * (encoding.LONGEST_LINE + 1) + "\n", "line longer"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_bad_file_names_the_cause(read, content, cause):
    with pytest.raises(FileFormatError, match=cause):
        read(content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(encoding.LARGEST_FILE + 1)
    with pytest.raises(FileFormatError, match="2 GiB"):
        canopyflux.open_tower(tmp_path / "huge.csv")
