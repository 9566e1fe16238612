"""One implicit solve for all surfaces and layers: heat, vapour and longwave together.

With its balance linearised, a surface's fluxes are linear in what surrounds it. That leaves three
unknowns a layer, coupled to the neighbours only: a block-tridiagonal system, swept from the ground.
They are the air's temperature and vapour pressure, as departures from those above the canopy, and
the change in downward longwave. Longwave that is reflected is left to the next iteration.
"""

from typing import Any, NamedTuple

from canopyflux.numerics.intrinsics import use_wide_vectors
from canopyflux.numerics.scalar import formula, inline
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.coupled.workspace import padded

_NONE = -0.0  # the compiler drops a sum with this zero, and not with the other


class Linear(NamedTuple):
    """constant + air × temperature + vapor × vapour pressure + longwave × longwave."""

    constant: float
    air: float
    vapor: float
    longwave: float


@inline
def _plus(first: Linear, factor: float, second: Linear) -> Linear:
    return Linear(
        first.constant + factor * second.constant,
        first.air + factor * second.air,
        first.vapor + factor * second.vapor,
        first.longwave + factor * second.longwave,
    )


@inline
def _store(work: Any, at: int, form: Linear) -> None:
    work[at], work[at + w.ROW], work[at + 2 * w.ROW], work[at + 3 * w.ROW] = form


@inline
def _load(work: Any, at: int) -> Linear:
    return Linear(work[at], work[at + w.ROW], work[at + 2 * w.ROW], work[at + 3 * w.ROW])


@inline
def _value(form: Linear, air: float, vapor: float, longwave: float) -> float:
    return form.constant + form.air * air + form.vapor * vapor + form.longwave * longwave


@inline
def _warming(work: Any, j: int) -> Linear:
    """The change of surface `j`'s temperature."""
    give = work[w.GIVE + j]
    return Linear(
        work[w.SURPLUS + j] * give,
        work[w.SENSIBLE + j] * give,
        work[w.LATENT + j] * give,
        work[w.UPTAKE + j] * give,
    )


@inline
def _scaled(factor: float, form: Linear) -> Linear:
    return Linear(
        factor * form.constant, factor * form.air, factor * form.vapor, factor * form.longwave
    )


@formula
def _write_sources(work: Any, layers: int) -> None:
    """Each surface's H, LE and change of emission, over a unit of ground."""
    use_wide_vectors()
    for j in range(padded(3 * layers + 1)):
        area, warming = work[w.AREA + j], _warming(work, j)
        sensible, latent = area * work[w.SENSIBLE + j], area * work[w.LATENT + j]
        heat = Linear(sensible * work[w.EXCESS + j], -sensible, 0.0, 0.0)
        moisture = Linear(latent * work[w.SATURATED + j], 0.0, -latent, 0.0)
        _store(work, w.HEAT + j, _plus(heat, sensible, warming))
        _store(work, w.MOISTURE + j, _plus(moisture, latent * work[w.SLOPE + j], warming))
        _store(work, w.EMISSION + j, _scaled(area * work[w.RADIATIVE + j], warming))
    for row in range(w.HEAT, w.HEAT + w.OF_LAYER, w.ROW):
        _add_up(work, row, layers)


@inline
def _add_up(work: Any, row: int, layers: int) -> None:
    """Each layer's sunlit leaves, shaded leaves and stems together."""
    for i in range(padded(layers)):
        at = row + i
        work[at + w.OF_LAYER] = work[at] + work[at + layers] + work[at + 2 * layers]


@inline
def _lit_from_below(form: Linear, rising: Linear) -> Linear:
    """A layer's flux in terms of its own unknowns, but for the longwave from above."""
    lit = form.longwave
    return Linear(
        form.constant + lit * rising.constant,
        form.air + lit * rising.air,
        form.vapor + lit * rising.vapor,
        lit * rising.longwave,
    )


class _Above(NamedTuple):
    """How a layer's three equations depend on the layer above: through the conductances to heat
    and vapour, and through what each takes of the longwave that comes down.
    """

    heat: float
    moisture: float
    longwave: tuple[float, float, float]


@inline
def _unknown(
    row: tuple[float, float, float], scale: float, a: Linear, b: Linear, c: Linear, above: _Above
) -> Linear:
    """In terms of the layer above. `row` × `scale` is its row of the equations' inverse."""
    x, y, z = row
    return Linear(
        scale * (x * a.constant + y * b.constant + z * c.constant),
        scale * (x * above.heat),
        scale * (y * above.moisture),
        scale * (x * above.longwave[0] + y * above.longwave[1] + z * above.longwave[2]),
    )


@inline
def _invert(a: Linear, b: Linear, c: Linear, above: _Above) -> tuple[Linear, Linear, Linear]:
    """The unknowns that make a, b and c zero, by Cramer's rule."""
    air = (
        b.vapor * c.longwave - b.longwave * c.vapor,
        a.longwave * c.vapor - a.vapor * c.longwave,
        a.vapor * b.longwave - a.longwave * b.vapor,
    )
    vapor = (
        b.longwave * c.air - b.air * c.longwave,
        a.air * c.longwave - a.longwave * c.air,
        a.longwave * b.air - a.air * b.longwave,
    )
    longwave = (
        b.air * c.vapor - b.vapor * c.air,
        a.vapor * c.air - a.air * c.vapor,
        a.air * b.vapor - a.vapor * b.air,
    )
    scale = -1.0 / (a.air * air[0] + a.vapor * vapor[0] + a.longwave * longwave[0])
    return (
        _unknown(air, scale, a, b, c, above),
        _unknown(vapor, scale, a, b, c, above),
        _unknown(longwave, scale, a, b, c, above),
    )


class Scales(NamedTuple):
    heat: float  # turns a conductance into W m-2 K-1
    moisture: float  # and into W m-2 Pa-1
    air_hold: float  # W m-2 K-1 that a layer's air stores
    to_air: float  # the share of the ground's net radiation that does not go into the soil


@formula
def _eliminate(work: Any, layers: int, scales: Scales) -> tuple[float, float]:
    """Each layer's unknowns in terms of those of the layer above. Returns H and LE at the top."""
    heat = _scaled(scales.to_air, _load(work, w.HEAT + 3 * layers))
    moisture = _scaled(scales.to_air, _load(work, w.MOISTURE + 3 * layers))
    rising = _load(work, w.EMISSION + 3 * layers)
    for i in range(layers - 1, -1, -1):
        own_heat = _load(work, w.OF_LAYER + w.HEAT + i)
        own_moisture = _load(work, w.OF_LAYER + w.MOISTURE + i)
        emission, through = _load(work, w.OF_LAYER + w.EMISSION + i), work[w.TRANSMITTED + i]
        intercept = scales.heat * work[w.INTERCEPT + i]
        gh, gv = scales.heat * work[w.TANGENT + i], scales.moisture * work[w.CONDUCTANCE + i]
        kept = Linear(
            scales.air_hold * work[w.AIR_BEFORE + i] - intercept,
            -scales.air_hold - gh,
            _NONE,
            _NONE,
        )
        # Each of these is 0: what enters the layer's air less what leaves, and the longwave's law.
        a = _plus(_plus(heat, 1.0, kept), 1.0, _lit_from_below(own_heat, rising))
        b = _plus(moisture, 1.0, Linear(_NONE, _NONE, -gv, _NONE))
        b = _plus(b, 1.0, _lit_from_below(own_moisture, rising))
        c = _plus(Linear(_NONE, _NONE, _NONE, -1.0), 0.5, _lit_from_below(emission, rising))
        lit = (own_heat.longwave, own_moisture.longwave, through + 0.5 * emission.longwave)
        air, vapor, sinking = _invert(a, b, c, _Above(gh, gv, lit))
        # From here on, everything is in terms of the layer above.
        from_below = _plus(Linear(rising.constant, _NONE, _NONE, _NONE), rising.air, air)
        from_below = _plus(_plus(from_below, rising.vapor, vapor), rising.longwave, sinking)
        _store(work, w.AIR_FORM + i, air)
        _store(work, w.VAPOR_FORM + i, vapor)
        _store(work, w.DOWN_FORM + i, sinking)
        _store(work, w.UP_FORM + i, from_below)
        heat = _plus(Linear(intercept, -gh, _NONE, _NONE), gh, air)
        moisture = _plus(Linear(_NONE, _NONE, -gv, _NONE), gv, vapor)
        rising = _plus(
            _plus(sinking, through, from_below), 1.0, Linear(_NONE, _NONE, _NONE, -through)
        )
    return heat.constant, moisture.constant


@inline
def _surround(work: Any, j: int, air: float, vapor: float, longwave: float) -> None:
    work[w.NEW_AIR + j], work[w.NEW_VAPOR + j], work[w.NEW_LONGWAVE + j] = air, vapor, longwave


@formula
def _substitute(work: Any, layers: int) -> None:
    warmer = moister = down = 0.0
    for i in range(layers):
        warmer, moister, down, lit = (
            _value(_load(work, w.AIR_FORM + i), warmer, moister, down),
            _value(_load(work, w.VAPOR_FORM + i), warmer, moister, down),
            _value(_load(work, w.DOWN_FORM + i), warmer, moister, down),
            _value(_load(work, w.UP_FORM + i), warmer, moister, down) + down,
        )
        for j in (i, layers + i, 2 * layers + i):
            _surround(work, j, warmer, moister, lit)
    _surround(work, 3 * layers, warmer, moister, down)


@formula
def _move(work: Any, layers: int, pace: float) -> float:
    """Move each surface towards its new temperature; returns how far away the farthest was."""
    use_wide_vectors()
    for j in range(padded(3 * layers + 1)):
        air, vapor = work[w.NEW_AIR + j], work[w.NEW_VAPOR + j]
        change = _value(_warming(work, j), air, vapor, work[w.NEW_LONGWAVE + j])
        deficit = work[w.SATURATED + j] + work[w.SLOPE + j] * change - vapor
        work[w.EVAPORATION + j], work[w.CHANGE + j] = work[w.LATENT + j] * deficit, abs(change)
        work[w.TEMPERATURE + j] += pace * change
        work[w.NEAR_AIR + j] += pace * (air - work[w.NEAR_AIR + j])
        work[w.NEAR_VAPOR + j] += pace * (vapor - work[w.NEAR_VAPOR + j])
    largest = work[w.CHANGE + 3 * layers]
    for i in range(layers):
        own = max(work[w.CHANGE + i], work[w.CHANGE + layers + i], work[w.CHANGE + 2 * layers + i])
        largest = max(largest, own)
    return largest


@inline
def solve(work: Any, layers: int, scales: Scales, pace: float) -> tuple[float, float, float]:
    """Returns H and LE above the canopy, and the largest change of a surface's temperature."""
    _write_sources(work, layers)
    heat, moisture = _eliminate(work, layers, scales)
    _substitute(work, layers)
    return heat, moisture, _move(work, layers, pace)
