"""Which column is taken, and what `measured_only` keeps, by each family's own flags."""

import io

import numpy as np
import pytest
import xarray as xr
from helpers import dataset

import canopyflux
from canopyflux import AmbiguousInputError, CanopyWarning


def measured(header, *rows, stamps=("TIMESTAMP_START", "20200601{:02}00"), **keywords):
    lines = [f"{stamps[1].format(k + 1)},{row}" for k, row in enumerate(rows)]
    text = "\n".join([f"{stamps[0]},{header}", *lines])
    return canopyflux.open_tower(io.StringIO(text), measured_only=True, **keywords)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("LE_F_MDS,LE_F_MDS_QC", "0", "1"),
        ("LE,LE_qc", "0", "2"),
        ("LE_CORR,LE_F_MDS_QC", "0", "3"),
        ("LE_PI_F,LE", "5", "-9999"),
        ("LE_PI_F_1_2_1,LE_1_2_1,LE_1_1_1", "5,-9999", "-9999,5"),
        ("LE_f,LE_fqc", "0", "1"),
        ("Fe,Fe_QCFlag", "0", "30"),
        ("LE,LE_SSITC_TEST", "0", "2"),
        ("USTAR_1_1_1,TAU_SSITC_TEST_1_1_1", "0", "2"),
        ("u*,qc_Tau", "0", "2"),
    ],
)
def test_each_familys_flags(header, good, bad):
    ds = measured(header, f"5,{good}", f"5,{bad}")
    np.testing.assert_equal(ds[header.partition(",")[0]].values, [5, np.nan])


@pytest.mark.parametrize("form", ["202006{:02}", "2020{:02}", "20{:02}"])
def test_over_a_day_or_more_the_flag_is_the_good_share(form):
    for rows, kept in ((("5,1", "5,0", "5,0.5"), [5, np.nan, np.nan]), (("5,1",), [5])):
        ds = measured("LE_F_MDS,LE_F_MDS_QC", *rows, stamps=("TIMESTAMP", form))
        np.testing.assert_equal(ds.LE_F_MDS.values, kept)


@pytest.mark.parametrize(
    ("grades", "policy", "kept"),
    [
        ((0, 1, 2), None, 2),
        ((1, 3, 6, 7, 9), None, 3),
        ((1, 4, 5), "goeckede_2006", 2),
        ((1, 2), "foken_2003", 2),
    ],
)
def test_eddypros_policies(grades, policy, kept):
    ds = measured("H,qc_H", *(f"5,{grade}" for grade in grades), flag_policy=policy)
    assert ds.H.notnull().values.tolist() == [k < kept for k in range(len(grades))]


def test_grades_that_fit_two_policies_or_not_the_given_one():
    with pytest.warns(CanopyWarning, match="flag_policy="):
        measured("H,qc_H", "5,1", "5,5")
    with pytest.raises(AmbiguousInputError, match="up to 9"):
        measured("H,qc_H", "5,9", flag_policy="goeckede_2006")


def test_arms_bits_are_not_eddypros_grades():
    bits = ("time", [0, 1], {"description": "bit-packed"})
    ds = xr.Dataset({"co2_flux": ("time", [5.0, 5.0]), "qc_co2_flux": bits})
    np.testing.assert_equal(
        canopyflux.open_tower(ds, measured_only=True).co2_flux.values, [5, np.nan]
    )


def test_missing_flags_are_announced():
    with pytest.warns(CanopyWarning, match="no quality flags in"):
        measured("LE", "5")
    with pytest.warns(CanopyWarning, match="gap-filled H_F_MDS"):
        ds = measured("LE_F_MDS,LE_F_MDS_QC,H_F_MDS,TA_F", "5,0,5,5")
    assert any(text.startswith("TA_F: kept whole") for text in ds.canopy.check().assumed)


@pytest.mark.parametrize(
    "names",
    [
        "WS_1_1_1 WS_PI_F_1_3_1 WS_F_1_2_1",
        "WS_PI_F_1_1_1 WS_1_1_1 WS",
        "WS_1_1_1_PI_F WS_1_1_1",
        "WS WS_PI_F_1_2_1",
        "WS_F WS_F_MDS WS_1_1_1",
        "WS_2_2_1 WS_1_3_1",
        "WS_1_1_A WS_1_1_1 WS_2_1_1",
    ],
)
def test_the_top_level_comes_first_and_then_the_most_complete_form(names):
    columns = {name: ([k + 1.0], None) for k, name in reversed(list(enumerate(names.split())))}
    assert dataset(TA=([9.0], None), **columns).canopy.standardize().wind_speed == 1


def test_a_loggers_heights_do_not_say_which_is_the_top():
    ds = dataset(TA_T1_2_1_Avg=([9.0], "degC"), TA_T1_30_1_Avg=([8.0], "degC"))
    with pytest.raises(AmbiguousInputError, match="air_temperature='TA_T1"):
        ds.assign_attrs(file_format="TOA5").canopy.standardize()


def test_a_filled_humidity_comes_before_a_gappy_one():
    ds = dataset(TA_F=([20.0] * 2, None), VPD_F=([11.7] * 2, None), RH=([50.0, np.nan], None))
    np.testing.assert_allclose(ds.canopy.standardize().relative_humidity, 0.498, atol=0.001)
    assert ds.canopy.standardize(relative_humidity="RH").relative_humidity.isnull().any()
