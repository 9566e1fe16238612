"""NCEP's GRIB, as cfgrib names it. Many names are ECMWF's too, but heat fluxes point upward."""

from collections.abc import Mapping, Set
from typing import Any

from canopyflux.inputs.conventions.model import FLUX, SPEED, WATER, Alias, Convention, each


def _announced(names: Set[str], attrs: Mapping[Any, Any]) -> bool:
    centre = str(attrs.get("GRIB_centre", ""))
    own_names = not names.isdisjoint({"sdswrf", "sdlwrf", "suswrf", "sulwrf"})
    return centre in ("kwbc", "7") or (own_names and centre not in ("ecmf", "98"))


def _flux(names: str, means: str, variable: str, **more: Any) -> list[Alias]:
    return each(names, variable, FLUX, **more) + each(means, variable, FLUX, span="bucket", **more)


NCEP = Convention(
    "NCEP GRIB",
    (
        Alias("u10", "eastward_wind", SPEED, height=10),
        Alias("v10", "northward_wind", SPEED, height=10),
        Alias("si10", "wind_speed", SPEED, height=10),
        Alias("t2m", "air_temperature", "K"),
        Alias("d2m", "dew_point_temperature", "K"),
        Alias("sh2", "specific_humidity", "1"),
        Alias("r2", "relative_humidity", "%"),
        Alias("sp", "air_pressure", "Pa"),
        Alias("fricv", "friction_velocity", SPEED),
        *each("fsr sr", "roughness_length", "m", last_resort=True),
        Alias("tcc", "cloud_fraction", "%"),
        *_flux("sdswrf dswrf", "avg_sdswrf msdwswrf", "shortwave_down"),
        *_flux("sdlwrf dlwrf", "avg_sdlwrf msdwlwrf", "longwave_down"),
        *_flux("suswrf uswrf", "avg_suswrf", "shortwave_up"),
        *_flux("sulwrf ulwrf", "avg_sulwrf", "longwave_up"),
        *_flux("ishf shtfl", "avg_ishf msshf", "sensible_heat_flux", firm=True),
        *_flux("slhtf lhtfl", "avg_slhtf mslhf", "latent_heat_flux", firm=True),
        Alias("avg_prate", "precipitation", WATER, span="bucket"),
        Alias("prate", "precipitation", WATER),
        Alias("tp", "precipitation", "kg m-2"),
        Alias("gflux", "ground_heat_flux", FLUX, sign=-1),
    ),
    announced=_announced,
    exclusive=True,
    grib_means="bucket",
)
