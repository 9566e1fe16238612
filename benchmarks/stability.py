"""The log profile with stability, and the friction velocity, against plain NumPy in float32."""

from typing import Any

import numpy as np
import xarray as xr
from measure import best_times, report

import canopyflux

CELLS = 1_000_000
HEIGHTS = np.linspace(22, 67, 10)
RANGES = {
    "wind_speed": (4, 10, "m s-1"),
    "reference_height": (40, 50, "m"),
    "displacement_height": (0, 15, "m"),
    "roughness_length": (0.01, 1, "m"),
    "sensible_heat_flux": (-5, 400, "W m-2"),
    "air_temperature": (275, 310, "K"),
    "air_pressure": (80_000, 102_000, "Pa"),
}


def psi(zeta: Any) -> Any:
    x = np.sqrt(np.sqrt(1 - 16 * np.minimum(zeta, 0)))
    unstable = np.log((1 + x) ** 2 * (1 + x * x) / 8) - 2 * np.arctan(x) + np.pi / 2
    return np.where(zeta < 0, unstable, -5 * zeta)


def numpy_profile(wind: Any, sensor: Any, displacement: Any, roughness: Any, length: Any) -> Any:
    def shape(height: Any) -> Any:
        return np.log((height - displacement) / roughness) - psi((height - displacement) / length)

    return wind / shape(sensor) * shape(HEIGHTS.astype("f4")[:, None])


def numpy_friction(*inputs: Any) -> Any:
    """Eight fixed-point steps, with all that can be hoisted out of the loop."""
    wind, sensor, displacement, roughness, heat, _, pressure = inputs
    above = sensor - displacement
    neutral = np.log(above / roughness)
    forcing = -0.41 * 9.81 * 287.0586 / 1004.834 * above * heat / pressure
    friction = 0.41 * wind / neutral
    for _ in range(8):
        friction = 0.41 * wind / (neutral - psi(forcing / (friction * friction * friction)))
    return friction


def main() -> None:
    random, ds = np.random.default_rng(0), xr.Dataset()
    for name, (low, high, units) in RANGES.items():
        ds[name] = "cell", random.uniform(low, high, CELLS).astype("f4"), {"units": units}
    arrays = [array.values for array in ds.values()]
    length = (random.choice([-1, 1], CELLS) * random.uniform(70, 1000, CELLS)).astype("f4")
    known = ds[list(RANGES)[:4]].assign(obukhov_length=("cell", length, {"units": "m"}))
    work = {
        "profile": lambda: canopyflux.Canopy(known).wind_profile(HEIGHTS).T,
        "numpy profile": lambda: numpy_profile(*arrays[:4], length),
        "friction": lambda: ds.canopy.friction_velocity(von_karman=0.41),
        "numpy friction": lambda: numpy_friction(*arrays),
    }
    np.testing.assert_allclose(work["profile"](), work["numpy profile"](), rtol=1e-4)
    distance = np.abs(work["friction"]().values / work["numpy friction"]() - 1)
    assert np.quantile(distance, 0.95) < 1e-3, "eight steps fall short in few cells, not in 5 %"
    t = best_times(work, 7)
    for job, what, aim in (
        ("profile", "log profile with stability, 1 M cells x 10: over NumPy", 6),
        ("friction", "u* from wind and heat flux: over 8 NumPy steps", 5),
    ):
        report(what, t[f"numpy {job}"] / t[job], ">=", aim, f"{1e3 * t[job]:.0f} ms")
