"""Every input that a dataset holds, under canopyflux's names and in SI."""

import xarray as xr

from canopyflux.derived.exposure import exposure
from canopyflux.derived.recognised import INPUTS, recognised
from canopyflux.inputs.accumulation import Accumulation
from canopyflux.inputs.lookup import LAST_RESORT
from canopyflux.inputs.variables import VARIABLES
from canopyflux.planning.graph import Lack
from canopyflux.planning.plan import Plan, dataset
from canopyflux.planning.resolver import Inputs
from canopyflux.planning.routine import InBatch, needs


@needs(*INPUTS, in_batch=InBatch(unasked=False, gives_way=True))
def standardize(inputs: Inputs, accumulation: Accumulation = "auto") -> Plan[xr.Dataset]:
    """Every recognised input under canopyflux's names, in SI and screened for bad values.

    Wind speed, its height, the forms of humidity, shortwave, net radiation and leaf area are
    derived where they can be. Keywords add inputs or say which variable is meant.

    Parameters
    ----------
    accumulation
        The period of ECMWF's J m-2: "hourly" (ERA5), "since_midnight" (ERA5-Land) or "daily"
        (monthly means). "auto" reads one day of one field to tell.

    Examples
    --------
    >>> ds = xr.Dataset({"TA": ("time", [20.0]), "PA": ("time", [98.0]), "WS": ("time", [3.0])})
    >>> ds.canopy.standardize().air_pressure.values
    array([98000.])
    """
    nodes = {name: recognised(inputs, name) for name in INPUTS if name not in inputs.ds.dims}
    outputs = {name: node for name, node in nodes.items() if node is not None}
    attrs = {name: dict(VARIABLES[name].attrs) for name in outputs}
    if "wind_speed" in outputs:
        attrs["wind_speed"]["exposure"] = exposure(inputs)
    for name in outputs:
        if inputs.found(name) is None and inputs.last_resort(name):
            attrs[name][LAST_RESORT] = "only where it cannot be derived"
    places = tuple(name for name in ("latitude", "longitude") if name in outputs)
    absent = {name: Lack(name) for name in nodes if name not in outputs}
    return dataset(inputs, outputs, attrs=attrs, coords=places, on_request=absent)
