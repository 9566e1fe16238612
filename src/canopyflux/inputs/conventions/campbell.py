"""Campbell Scientific's TOA5 logger tables. Sites name their own columns, and state units."""

import re

from canopyflux.inputs.conventions import fluxnet
from canopyflux.inputs.conventions.model import (
    FLUX,
    PHOTONS,
    SPEED,
    Alias,
    Convention,
    Position,
    Preamble,
    each,
)

_MEAN = re.compile(r"(.+?)(?:_avg|_tot|_s_wvt|_wvc\(1\))")
_AT_LOCATION = re.compile(r"(.+?)_[a-z]+\d+_([\dx.]+)_(\d+)")  # as in TA_T1_2_1


def _position(name: str) -> Position | None:
    """A mean's name ends in how it was taken."""
    name = mean[1] if (mean := _MEAN.fullmatch(name)) else name
    if found := _AT_LOCATION.fullmatch(name):
        return Position(found[1], order=(int(found[3]),), height=found[2])
    return fluxnet.position(name) or Position(name)


def _preamble(rows: list[list[str]]) -> Preamble | None:
    first = next((k for k, row in enumerate(rows) if row[1:] and row[0].upper() == "TOA5"), None)
    if first is None:
        return None
    below = [k for k in range(first + 1, len(rows)) if any(rows[k])]
    header = next((k for k in below if rows[k][0].upper() == "TIMESTAMP"), [*below, first][0])
    return Preamble(header, attrs={"file_format": "TOA5", "station": rows[first][1]})


CAMPBELL = Convention(
    "Campbell TOA5",
    (
        *fluxnet.FLUXNET.aliases,
        # The names that the maker's program generator gives
        *each("WS_ms WS_CUP", "wind_speed", SPEED),
        *each("AirTC AirT AirT_C", "air_temperature", "degC"),
        *each("BP_mbar BP_hPa", "air_pressure", "hPa"),
        Alias("BP_kPa", "air_pressure", "kPa"),
        *each("SlrW SlrFD_W", "shortwave_down", FLUX),
        *each("NR_Wm2 Rn", "net_radiation", FLUX),
        *each("Rain_mm Rain PREC_TOT PREC", "precipitation", "mm"),
        Alias("PAR_Den", "photon_flux", PHOTONS),
    ),
    announced=lambda names, attrs: attrs.get("file_format") == "TOA5",
    exclusive=True,
    position=_position,
    local_time=True,
    stamp="end",
    time_columns=("timestamp",),
    preamble=_preamble,
)
