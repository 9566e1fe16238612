"""The sun and the sky, from time and place."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from canopyflux.inputs.clock import Clock
from canopyflux.inputs.time_axis import DAY, clock
from canopyflux.inputs.timing import Account
from canopyflux.kernels.kernel import Kernel
from canopyflux.numerics.arithmetic import filled
from canopyflux.physics import sky
from canopyflux.planning.derivation import recipe
from canopyflux.planning.graph import Node, Source, Value, noted, sources
from canopyflux.planning.resolver import Inputs

_YEAR = 365.25 * DAY
_FILLED = Kernel(filled, sees_nan=True)


def light_source(inputs: Inputs) -> Source | None:
    """The array that the shortwave comes from. The sun follows its clock and its periods."""
    return next((s for s in sources(inputs.get("shortwave_down")) if s.account), None)


def light_clock(inputs: Inputs) -> Clock:
    light = light_source(inputs)
    return inputs.timing.clock(light.match if light else None)


def _account(inputs: Inputs) -> Account:
    light = light_source(inputs)
    account = light and light.account and light.account()
    return account or inputs.timing.of_dataset()


class Moment(NamedTuple):
    """The middle of each period, and its length."""

    clock_seconds: Node
    year_share: Node
    period_length: Node


def moment(inputs: Inputs, time: xr.Variable) -> Moment:
    period = functools.cache(_account(inputs).period)
    reading = functools.cache(lambda: [xr.Variable(time.dims, part) for part in clock(time)])

    def later(load: Callable[[], xr.Variable]) -> Node:
        """A sum's period may have to be read from its values, which a mere plan must not do."""
        return Source(xr.Variable(time.dims, np.zeros(time.shape)), load, sets_dtype=False)

    return Moment(
        later(lambda: reading()[0] + period().middle),
        later(lambda: reading()[1] + period().middle / _YEAR),
        later(lambda: period().length),
    )


@recipe("longitude")
def utc_offset(inputs: Inputs) -> Node | None:
    if inputs.timing.time is None:
        return inputs.default("utc_offset", 0.0)
    zone = light_clock(inputs)
    node = inputs.run(sky.nominal_utc_offset) if zone.utc_offset is None else Value(zone.utc_offset)
    if zone.stated:
        return noted(node, "inputs", f"utc_offset: {zone}")
    value = "longitude / 15" if zone.utc_offset is None else f"{zone.utc_offset:g} h"
    return noted(noted(node, "defaults", f"utc_offset={value}"), "assumed", f"clock: {zone}")


@recipe(sky.zenith_angle)
def solar_zenith_angle(inputs: Inputs) -> Node | None:
    time = inputs.timing.time
    if time is None:
        return None
    account = _account(inputs)
    bound: dict[str, Node | float] = dict(moment(inputs, time)._asdict())
    if not account.convert and bool((account.period().length >= DAY).all()):
        bound |= {"utc_offset": 0.0, "longitude": 0.0}  # a day's mean needs neither
    node = inputs.run(sky.zenith_angle_over, **bound)
    return noted(node, "inputs" if account.stated else "assumed", f"periods: {account.reason}")


@recipe(sky.clearness)
def clearness(inputs: Inputs) -> Node:
    time = inputs.timing.time
    share = Value(0.25) if time is None else moment(inputs, time).year_share
    return inputs.run(sky.clearness, year_share=share)


def longwave_down(inputs: Inputs) -> Node:
    """The given downward longwave, and an estimate where there is none."""
    given, estimate = inputs.found("longwave_down"), inputs.run(sky.longwave_down)
    if given is None:
        return noted(estimate, "defaults", "longwave_down=estimated")
    if not isinstance(given, Source) or estimate.missing:
        return given
    given = replace(
        given, complaint=given.complaint.replace("The result is NaN", "It is estimated")
    )
    inputs.define(longwave_down=given)
    node = inputs.run(_FILLED, value=given, otherwise=estimate)
    return noted(node, "defaults", "longwave_down=estimated in its gaps")
