"""Open-Meteo's CSV. Its radiation is the mean over the step before each time."""

from collections.abc import Mapping, Set
from typing import Any

from canopyflux.errors import FileFormatError
from canopyflux.inputs.conventions.model import FLUX, Alias, Convention, Preamble, each


def _preamble(rows: list[list[str]]) -> Preamble | None:
    """Two lines on the place and its clock stand above the table."""
    filled = [
        (k, ["_".join(c.lower().split()) for c in row]) for k, row in enumerate(rows) if any(row)
    ]
    first = next((k for k, (_, row) in enumerate(filled[:-2]) if "utc_offset_seconds" in row), None)
    if first is None:
        return None
    (_, names), (_, values), *below = filled[first:]
    header = next((number for number, row in below if row[0] == "time"), below[0][0])
    if "location_id" in names:
        raise FileFormatError("holds several of Open-Meteo's places. Download one place a file.")
    place = dict(zip(names, values, strict=False))
    try:
        site: dict[str, float] = {
            name: float(place[name].replace(",", ".").replace("−", "-"))
            for name in ("latitude", "longitude", "elevation", "utc_offset_seconds")
            if name in place
        }
    except ValueError:
        raise FileFormatError("has no numbers below the names of the place.") from None
    site["utc_offset"] = site.pop("utc_offset_seconds") / 3600
    return Preamble(
        header,
        site,
        {"utc_offset_seconds": place["utc_offset_seconds"]},
        ends_at_blank_line=True,
    )


def _announced(names: Set[str], attrs: Mapping[Any, Any]) -> bool:
    """`wind_speed_10m` alone is not enough: canopyflux's own tables have such names."""
    own = {"temperature_2m", "relative_humidity_2m", "windspeed_10m", "shortwave_radiation"}
    return "utc_offset_seconds" in attrs or not own.isdisjoint(map(str.lower, names))


OPEN_METEO = Convention(
    "Open-Meteo",
    (
        *each("wind_speed_10m windspeed_10m", "wind_speed", "km h-1", height=10),
        Alias("temperature_2m", "air_temperature", "degC"),
        *each("relative_humidity_2m relativehumidity_2m", "relative_humidity", "%"),
        *each("dew_point_2m dewpoint_2m", "dew_point_temperature", "degC"),
        Alias("vapour_pressure_deficit", "vapor_pressure_deficit", "kPa"),
        Alias("surface_pressure", "air_pressure", "hPa"),
        *each("cloud_cover cloudcover", "cloud_fraction", "%"),
        Alias("precipitation", "precipitation", "mm", span="past_step"),
        Alias("shortwave_radiation", "shortwave_down", FLUX, span="past_step"),
        Alias("shortwave_radiation_instant", "shortwave_down", FLUX, span="instant"),
    ),
    announced=_announced,
    exclusive=True,
    preamble=_preamble,
)
