"""One made-up day of hourly weather, written in each family's names, units, signs and stamps."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import xarray as xr

import canopyflux

NORTH, EAST, ZONE = 42.0, -90.0, -6
HOUR = pd.Timedelta("1h")
START = pd.date_range("2019-06-20", periods=24, freq="h")  # of each period, in UTC
END, LOCAL = START + HOUR, START + ZONE * HOUR
CANOPY = {"canopy_height": 0.5, "leaf_area_index": 3, "reference_height": 10, "exposure": "local"}
PLACE = {"latitude": NORTH, "longitude": EAST}


def clear_sky(times, east=EAST, north=NORTH):
    """Shortwave at the instants `times` (UTC) of late June, from the textbook's geometry."""
    angle = np.radians(15 * (np.asarray(times.hour + times.minute / 60) - 12) + east)
    north, declination = np.radians([north, 23.4])
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(
        angle
    )
    return 950 * height.clip(0)


SW = np.mean([clear_sky(START + k * HOUR / 12 + HOUR / 24) for k in range(12)], axis=0)
TC = 17 + SW / 100
T, P, U = TC + 273.15, np.full(24, 98000.0), 2 + SW / 500
LW, H, LE = 330 + SW / 30, 0.25 * SW - 15, 0.4 * SW + 5
E = np.full(24, 1400.0)
SATURATED = 611.2 * np.exp(17.62 * TC / (243.12 + TC))
RH, VPD, Q = 100 * E / SATURATED, SATURATED - E, 0.622 * E / (P - 0.378 * E)
DEW = 243.12 / (17.62 / np.log(E / 611.2) - 1)


def series(times, dim="time", place=PLACE, attrs=None, **fields):
    """A dataset from name=(values, units[, attrs])."""
    variables = {
        k: (dim, v[0], {"units": v[1], **(v[2] if v[2:] else {})}) for k, v in fields.items()
    }
    return xr.Dataset(variables, {dim: times, **place}, attrs)


def as_grid(ds, names=("latitude", "longitude")):
    """The same weather in the first of several cells."""
    ds = ds.drop_vars(list(PLACE))
    cells = {names[0]: [NORTH, NORTH + 0.25], names[1]: [EAST, EAST + 0.25]}
    return ds.assign({key: ds[key].expand_dims(cells) for key in ds if "bnds" not in key})


def truth():
    return series(
        START + HOUR / 2,
        air_temperature=(T, "K"), vapor_pressure=(E, "Pa"), air_pressure=(P, "Pa"),
        wind_speed=(U, "m s-1"), shortwave_down=(SW, "W m-2"), longwave_down=(LW, "W m-2"),
        sensible_heat_flux=(H, "W m-2"), latent_heat_flux=(LE, "W m-2"),
    )  # fmt: skip


def _ecmwf(**fluxes):
    state = {"t2m": (T, "K"), "d2m": (DEW + 273.15, "K"), "sp": (P, "Pa")}
    winds = {"u10": (0.6 * U, "m s**-1"), "v10": (-0.8 * U, "m s**-1")}
    return as_grid(series(END, "valid_time", **state, **winds, **fluxes))


def _sums(convert):
    fields = {"ssrd": SW, "strd": LW, "sshf": -H, "slhf": -LE}
    return _ecmwf(**{name: (convert(3600 * flux), "J m**-2") for name, flux in fields.items()})


def buckets(flux):
    return (flux.reshape(4, 6).cumsum(axis=1) / np.arange(1, 7)).ravel()


def _stored(ds, path):
    ds.to_netcdf(path)
    return path


def _table(path, head="", units=None, sep=",", **columns):
    text = pd.DataFrame(columns).to_csv(index=False, sep=sep)
    if units:
        text = text.replace("\n", "\n" + sep.join(units.split()) + "\n", 1)
    path.write_text(head + text, encoding="utf-8")
    return path


def _digits(times):
    return times.strftime("%Y%m%d%H%M")


def era5(folder):
    return _sums(lambda energy: energy)


def era5_land(folder):
    return _sums(np.cumsum)


def era5_mean_rates(folder):
    rates = {"avg_sdswrf": SW, "avg_sdlwrf": LW, "avg_ishf": -H, "avg_slhtf": -LE}
    return _ecmwf(**{name: (flux, "W m**-2") for name, flux in rates.items()})


def cds_zip(folder):
    ds = era5(folder)
    with zipfile.ZipFile(folder / "download.nc", "w") as archive:
        for kind, names in (("accum", list(ds)[5:]), ("instant", list(ds)[:5])):
            archive.write(
                _stored(ds[names], folder / "part.nc"), f"data_stream-oper_stepType-{kind}.nc"
            )
    return canopyflux.open_grid(folder / "download.nc")


def cds_point(folder):
    cell = era5(folder).isel(latitude=0, longitude=0)
    columns = {name: array.values for name, array in cell.items()}
    return canopyflux.open_tower(_table(folder / "p.csv", valid_time=END, **columns, **PLACE))


def cmip(folder):
    mean = {"cell_methods": "area: time: mean"}
    ds = series(
        START,
        tas=(T, "K"), huss=(Q, "1"), ps=(P, "Pa"), sfcWind=(U, "m s-1"), rsds=(SW, "W m-2", mean),
        rlds=(LW, "W m-2", mean), hfss=(H, "W m-2", mean), hfls=(LE, "W m-2", mean),
    )  # fmt: skip
    ds["time_bnds"] = ("time", "bnds"), np.c_[START, END]
    ds.time.attrs["bounds"] = "time_bnds"
    ds.time.encoding = {"units": "hours since 2019-01-01"}
    ds = as_grid(ds, ("lat", "lon")).convert_calendar("noleap", use_cftime=True)
    ds["time_bnds"] = ("time", "bnds"), np.c_[ds.time, ds.time + HOUR.to_pytimedelta()]
    ds.time.attrs["bounds"] = "time_bnds"
    return ds


def gfs(folder):
    fluxes = {"DSWRF": SW, "DLWRF": LW, "SHTFL": H, "LHTFL": LE}
    ds = series(
        END,
        TMP_2maboveground=(T, "K"), SPFH_2maboveground=(Q, "kg/kg"), PRES_surface=(P, "Pa"),
        UGRD_10maboveground=(U, "m/s"), VGRD_10maboveground=(0 * U, "m/s"),
        **{f"{name}_surface": (buckets(flux), "W/m^2") for name, flux in fluxes.items()},
    )  # fmt: skip
    return as_grid(ds)


def ncep_cfgrib(folder):
    fluxes = {"sdswrf": SW, "sdlwrf": LW, "avg_ishf": H, "avg_slhtf": LE}
    means = {k: (buckets(v), "W m**-2", {"GRIB_stepType": "avg"}) for k, v in fluxes.items()}
    return _ecmwf(**means).assign_attrs(GRIB_centre="kwbc")


def _alma(times, **more):
    return series(
        times,
        Tair=(T, "K"), Qair=(Q, "kg/kg"), Psurf=(P, "Pa"), Wind=(U, "m/s"), SWdown=(SW, "W/m2"),
        LWdown=(LW, "W/m2"), Qh=(H, "W/m2"), Qle=(LE, "W/m2"), **more,
    )  # fmt: skip


def alma_grid(folder):
    return as_grid(_alma(START + HOUR / 2), ("lat", "lon"))


def plumber2(folder):
    return _alma(LOCAL, Tair_qc=(0 * T, "-")).reset_coords()


def _fluxnet_columns():
    return {
        "TA_F": TC,
        "VPD_F": VPD / 100,
        "PA_F": P / 1000,
        "WS_F": U,
        "SW_IN_F": SW,
        "LW_IN_F": LW,
    }


def fluxnet_zip(folder):
    stamps = {"TIMESTAMP_START": _digits(LOCAL), "TIMESTAMP_END": _digits(LOCAL + HOUR)}
    table = _table(
        folder / "t.csv", **stamps, **_fluxnet_columns(), H_F_MDS=H, LE_F_MDS=LE, RH=-9999
    )
    with zipfile.ZipFile(folder / "site.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(table, "FLX_XX-Abc_FLUXNET2015_FULLSET_HR_2019-2019_1-4.csv")
        for other in ("FULLSET_DD", "ERAI_HR", "AUXMETEO"):
            archive.writestr(
                f"FLX_XX-Abc_FLUXNET2015_{other}_2019-2019_1-4.csv", "TIMESTAMP,TA_F\n2019,1"
            )
    return canopyflux.open_tower(folder / "site.zip", **PLACE)


def ameriflux_gzip(folder):
    table = _table(
        folder / "t.csv", "# Site: XX-Abc\n", TIMESTAMP_END=_digits(LOCAL + HOUR), TA_1_1_1=TC,
        RH_1_1_1=RH, PA=P / 1000, WS_1_1_1=U, WS_PI_F_1_2_1=U / 4, SW_IN=SW, LW_IN=LW, H=H, LE=LE,
    )  # fmt: skip
    (folder / "t.csv.gz").write_bytes(gzip.compress(table.read_bytes()))
    return canopyflux.open_tower(folder / "t.csv.gz", **PLACE)


def eddypro_and_biomet(folder):
    when = {"date": (LOCAL + HOUR).strftime("%Y-%m-%d"), "time": (LOCAL + HOUR).strftime("%H:%M")}
    fluxes = _table(
        folder / "full.csv", units="[yyyy-mm-dd] [HH:MM] [W+1m-2] [#] [W+1m-2] [m+1s-1] [m+1s-1]",
        **when, H=H, qc_H=0, LE=LE, wind_speed=U, **{"u*": U / 10},
    )  # fmt: skip
    biomet = _table(
        folder / "biomet.csv", units="[yyyy-mm-dd] [HH:MM] [K] [Pa] [%] [W+1m-2] [W+1m-2]",
        **when, Ta_1_1_1=T, Pa_1_1_1=P, RH_1_1_1=RH, Rg_1_1_1=SW, LWin_1_1_1=LW,
    )  # fmt: skip
    return canopyflux.open_tower([fluxes, biomet], **PLACE)


def eddypro_fluxnet(folder):
    path = _table(
        folder / "t.csv", TIMESTAMP_START=_digits(LOCAL), TIMESTAMP_END=_digits(LOCAL + HOUR), H=H,
        LE=LE, WS=U, TA_EP=TC, PA_EP=P / 1000, TDEW=DEW, SW_IN_1_1_1=SW, LW_IN_1_1_1=LW,
    )  # fmt: skip
    return canopyflux.open_tower(path, **PLACE)


def bigleaf_frame(folder):
    frame = pd.DataFrame(
        {
            "year": LOCAL.year, "doy": LOCAL.day_of_year, "hour": LOCAL.hour, "Tair": TC,
            "VPD": VPD / 1000, "pressure": P / 1000, "wind": U, "PPFD": SW * 4.6 * 0.45,
            "LW_down": LW, "H": H, "LE": LE,
        }
    )  # fmt: skip
    return canopyflux.open_tower(frame, **PLACE)


def reddyproc(folder):
    end = LOCAL + HOUR
    path = _table(
        folder / "t.txt", sep="\t", Year=end.year, DoY=end.day_of_year, Hour=end.hour, LE=LE, H=H,
        Rg=SW, Tair=TC, VPD=VPD / 100, Ustar=U / 10, WS=U, LW_IN=LW,
    )  # fmt: skip
    return canopyflux.open_tower(path, air_pressure="98 kPa", **PLACE)


def toa5(folder):
    path = _table(
        folder / "t.dat", '"TOA5","mast","CR1000X","1","OS","CPU:a","1","hour"\n',
        "TS degC % mbar m/s W/m^2 W/m^2 W/m^2 W/m^2",
        TIMESTAMP=LOCAL + HOUR, AirTC_Avg=TC, RH=RH, BP_mbar_Avg=P / 100, **{"WS_ms_WVc(1)": U},
        SlrW_Avg=SW, LW_IN_M1_2_1_Avg=LW, H_Avg=H, LE_Avg=LE,
    )  # fmt: skip
    return canopyflux.open_tower(path, **PLACE)


def pyfluxpro(folder):
    attrs = {"time_zone": "America/Chicago", "latitude": "42.0", "longitude": "-90.0"}
    ds = series(
        LOCAL + HOUR, place={}, attrs=attrs,
        Ta=(TC, "degC"), VPD=(VPD / 1000, "kPa"), ps=(P / 1000, "kPa"), Ws=(U, "m/s"),
        Fsd=(SW, "W/m^2", {"valid_range": "-10,1500"}), Fld=(LW, "W/m^2"), Fh=(H, "W/m^2"),
        Fe=(LE, "W/m^2"), Fe_QCFlag=(np.zeros(24, "i4"), "1"),
    )  # fmt: skip
    ds.time.encoding = {"units": "days since 1800-01-01", "dtype": "f8"}
    return canopyflux.open_tower(_stored(ds, folder / "L3.nc"))


def pecan(folder):
    ds = series(
        np.arange(24) + 0.5, air_temperature=(T, "Kelvin"), air_pressure=(P, "Pascal"),
        specific_humidity=(Q, "g/g"), eastward_wind=(U, "m/s"), northward_wind=(0 * U, "m/s"),
        surface_downwelling_shortwave_flux_in_air=(SW, "W/m2"),
        surface_downwelling_longwave_flux_in_air=(LW, "W/m2"),
        surface_downward_sensible_heat_flux=(-H, "W/m2"),
        surface_upward_latent_heat_flux=(LE, "W/m2"),
    )  # fmt: skip
    ds.time.attrs["units"] = "hours since 2019-06-20T00:00:00Z"
    return canopyflux.open_tower(_stored(ds.expand_dims(list(PLACE)), folder / "CRUNCEP.nc"))


def open_meteo(folder):
    head = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    columns = {
        "time": (END - 5 * HOUR).strftime("%Y-%m-%dT%H:%M"), "temperature_2m (°C)": TC,
        "relative_humidity_2m (%)": RH, "surface_pressure (hPa)": P / 100,
        "wind_speed_10m (km/h)": 3.6 * U, "shortwave_radiation (W/m²)": SW, "lw (W/m²)": LW,
    }  # fmt: skip
    path = _table(
        folder / "t.csv", head + "42.0,-90.0,210.0,-18000,America/Chicago,CDT\n\n", **columns
    )
    return canopyflux.open_tower(path, longwave_down="lw")


def workbook(folder):
    table = pd.DataFrame({"TIMESTAMP_START": LOCAL, **_fluxnet_columns(), "H": H, "LE": LE})
    with pd.ExcelWriter(folder / "t.xlsx") as book:
        pd.DataFrame({"About": ["made up"]}).to_excel(book, sheet_name="notes", index=False)
        table.to_excel(book, sheet_name="data", index=False)
    return canopyflux.open_tower(folder / "t.xlsx", **PLACE)


FAMILIES = [
    *(era5, era5_land, era5_mean_rates, cds_zip, cds_point, cmip, gfs, ncep_cfgrib, alma_grid),
    *(plumber2, fluxnet_zip, ameriflux_gzip, eddypro_and_biomet, eddypro_fluxnet, bigleaf_frame),
    *(reddyproc, toa5, pyfluxpro, pecan, open_meteo, workbook),
]


def first_cell(ds):
    return ds.isel({dim: 0 for dim in ds.dims if dim in (*PLACE, "lat", "lon", "site")})


def fluxes(ds, **keywords):
    """H, LE and photosynthesis of the first cell, in W m-2 and 0.1 µmol m-2 s-1."""
    result = first_cell(
        ds.canopy.microclimate("grassland", layers=2, **CANOPY, **keywords)
    ).compute()
    return np.stack(
        [result.sensible_heat_flux, result.latent_heat_flux, 1e7 * result.gross_photosynthesis]
    )
