"""One implicit solve for all surfaces and layers: heat, vapour and longwave together.

With its balance linearised, a surface's fluxes are linear in what surrounds it. That leaves three
unknowns a layer, coupled to the neighbours only: a block-tridiagonal system, swept from the ground.
They are the air's temperature and vapour pressure, as departures from those above the canopy, and
the change in downward longwave. Longwave that is reflected is left to the next iteration.
"""

from typing import Any, NamedTuple

from canopyflux.numerics.scalar import formula, inline
from canopyflux.physics.coupled import workspace as w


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
def _weighted(a: float, first: Linear, b: float, second: Linear, c: float, third: Linear) -> Linear:
    scaled = Linear(a * first.constant, a * first.air, a * first.vapor, a * first.longwave)
    return _plus(_plus(scaled, b, second), c, third)


@inline
def _store(work: Any, at: int, form: Linear) -> None:
    work[at], work[at + 1], work[at + 2], work[at + 3] = form


@inline
def _value(work: Any, at: int, air: float, vapor: float, longwave: float) -> float:
    return work[at] + work[at + 1] * air + work[at + 2] * vapor + work[at + 3] * longwave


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
def _sources(
    work: Any, j: int, total: tuple[Linear, Linear, Linear]
) -> tuple[Linear, Linear, Linear]:
    """`total` plus surface `j`'s H, LE and change of emission."""
    area, warming = work[w.AREA + j], _warming(work, j)
    sensible, latent = area * work[w.SENSIBLE + j], area * work[w.LATENT + j]
    heat = _plus(total[0], sensible, Linear(work[w.EXCESS + j], -1.0, 0.0, 0.0))
    moisture = _plus(total[1], latent, Linear(work[w.SATURATED + j], 0.0, -1.0, 0.0))
    return (
        _plus(heat, sensible, warming),
        _plus(moisture, latent * work[w.SLOPE + j], warming),
        _plus(total[2], area * work[w.RADIATIVE + j], warming),
    )


@inline
def _lit_from_below(form: Linear, rising: Linear) -> Linear:
    """A leaf flux in terms of the layer's unknowns, but for the longwave from above."""
    return _plus(Linear(form.constant, form.air, form.vapor, 0.0), form.longwave, rising)


@inline
def _invert(
    a: Linear, b: Linear, c: Linear, first: Linear, second: Linear, third: Linear
) -> tuple[Linear, Linear, Linear]:
    """The unknowns that make the linear parts of a, b and c equal the three given forms."""
    x = b.vapor * c.longwave - b.longwave * c.vapor
    y = b.longwave * c.air - b.air * c.longwave
    z = b.air * c.vapor - b.vapor * c.air
    s = 1.0 / (a.air * x + a.vapor * y + a.longwave * z)
    return (
        _weighted(
            s * x, first,
            s * (a.longwave * c.vapor - a.vapor * c.longwave), second,
            s * (a.vapor * b.longwave - a.longwave * b.vapor), third,
        ),
        _weighted(
            s * y, first,
            s * (a.air * c.longwave - a.longwave * c.air), second,
            s * (a.longwave * b.air - a.air * b.longwave), third,
        ),
        _weighted(
            s * z, first,
            s * (a.vapor * c.air - a.air * c.vapor), second,
            s * (a.air * b.vapor - a.vapor * b.air), third,
        ),
    )  # fmt: skip


@inline
def _settle(work: Any, j: int, air: float, vapor: float, longwave: float, pace: float) -> float:
    """Move surface `j` towards its new temperature; returns how far away that was."""
    form = _warming(work, j)
    change = form.constant + form.air * air + form.vapor * vapor + form.longwave * longwave
    work[w.TEMPERATURE + j] += pace * change
    work[w.NEAR_AIR + j] += pace * (air - work[w.NEAR_AIR + j])
    work[w.NEAR_VAPOR + j] += pace * (vapor - work[w.NEAR_VAPOR + j])
    return abs(change)


@formula
def solve(
    work: Any, layers: int, heat_scale: float, moisture_scale: float, to_air: float, pace: float
) -> tuple[float, float, float]:
    """Returns H and LE above the canopy, and the largest change of a surface's temperature.

    The scales turn a conductance into W m-2 K-1 and W m-2 Pa-1. `to_air` is the share of the
    ground's net radiation that does not go into the soil.
    """
    zero = Linear(0.0, 0.0, 0.0, 0.0)
    heat, moisture, rising = _sources(work, 2 * layers, (zero, zero, zero))
    heat, moisture = _plus(zero, to_air, heat), _plus(zero, to_air, moisture)
    for i in range(layers - 1, -1, -1):
        leaves = _sources(work, i, _sources(work, layers + i, (zero, zero, zero)))
        gh, gv = heat_scale * work[w.CONDUCTANCE + i], moisture_scale * work[w.CONDUCTANCE + i]
        through = work[w.TRANSMITTED + i]
        # Each of these is 0: what enters the layer's air less what leaves, and the longwave's law.
        a = _plus(
            _plus(heat, 1.0, _lit_from_below(leaves[0], rising)), gh, Linear(0.0, -1.0, 0.0, 0.0)
        )
        b = _plus(
            _plus(moisture, 1.0, _lit_from_below(leaves[1], rising)),
            gv,
            Linear(0.0, 0.0, -1.0, 0.0),
        )
        c = _plus(Linear(0.0, 0.0, 0.0, -1.0), 0.5, _lit_from_below(leaves[2], rising))
        air, vapor, sinking = _invert(
            a, b, c,
            Linear(-a.constant, -gh, 0.0, -leaves[0].longwave),
            Linear(-b.constant, 0.0, -gv, -leaves[1].longwave),
            Linear(-c.constant, 0.0, 0.0, -through - 0.5 * leaves[2].longwave),
        )  # fmt: skip
        # From here on, everything is in terms of the layer above.
        from_below = _weighted(rising.air, air, rising.vapor, vapor, rising.longwave, sinking)
        from_below = _plus(from_below, 1.0, Linear(rising.constant, 0.0, 0.0, 0.0))
        at = w.SWEEP + 16 * i
        _store(work, at, air)
        _store(work, at + 4, vapor)
        _store(work, at + 8, sinking)
        _store(work, at + 12, from_below)
        heat = _plus(Linear(0.0, -gh, 0.0, 0.0), gh, air)
        moisture = _plus(Linear(0.0, 0.0, -gv, 0.0), gv, vapor)
        rising = _plus(_plus(sinking, through, from_below), through, Linear(0.0, 0.0, 0.0, -1.0))

    warmer = moister = down = largest = 0.0
    for i in range(layers):
        at = w.SWEEP + 16 * i
        warmer, moister, down, lit = (
            _value(work, at, warmer, moister, down),
            _value(work, at + 4, warmer, moister, down),
            _value(work, at + 8, warmer, moister, down),
            _value(work, at + 12, warmer, moister, down) + down,
        )
        largest = max(largest, _settle(work, i, warmer, moister, lit, pace))
        largest = max(largest, _settle(work, layers + i, warmer, moister, lit, pace))
    largest = max(largest, _settle(work, 2 * layers, warmer, moister, down, pace))
    return heat.constant, moisture.constant, largest
