"""Runs inside a peer's environment: python peer_jobs.py JOB FOLDER ROUNDS."""

import importlib.metadata
import runpy
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

Job = tuple[Callable[[], Any], Callable[[Any], Any]]  # what is timed, and what fetches its result


def leaf(data: Any) -> Job:
    from pyhelios import Context, EnergyBalanceModel

    context = Context()
    patches = [context.addPatch() for _ in data["wind_speed"]]
    names = {
        "absorbed_radiation": "radiation_flux_all",
        "relative_humidity": "air_humidity",
        "leaf_width": "object_length",
        "stomatal_conductance": "moisture_conductance",
    }
    for name, values in data.items():
        for patch, value in zip(patches, values.tolist(), strict=True):
            context.setPrimitiveDataFloat(patch, names.get(name, name), value)
    model = EnergyBalanceModel(context)
    model.disableMessages()
    model.addRadiationBand("all")
    return model.run, lambda _: context.getPrimitiveDataArray(patches, "temperature")


def wind_profile(data: Any) -> Job:
    from virtual_ecosystem.models.abiotic.wind import calculate_wind_profile

    arguments = (data["wind_speed"], data["reference_height"], data["height"][:, None])
    surface = (data["roughness_length"], data["displacement_height"])
    return lambda: calculate_wind_profile(*arguments, *surface, 0.1, 1e-12), np.asarray


def mix_and_ventilate(data: Any) -> Job:
    from virtual_ecosystem.models.abiotic import wind

    arguments = (data["x"], data["mixing_coefficient"], data["ventilation_rate"], (290, 300), 5)
    return lambda: wind.mix_and_ventilate(*arguments), np.asarray


def etlook_roughness(data: Any) -> Job:
    path = importlib.metadata.distribution("pywapor").locate_file(
        "pywapor/et_look_v2_v3/roughness.py"
    )
    module = runpy.run_path(str(path))  # the package itself would import GDAL
    area, tallest, land = data["leaf_area_index"], data["max_obstacle_height"], data["land_class"]

    def run() -> list[np.ndarray]:
        obstacle = module["obstacle_height"](data["ndvi"], tallest)
        length = module["roughness_length"](
            area, data["orographic_roughness"], obstacle, tallest, land
        )
        return [obstacle, module["displacement_height"](area, obstacle, land), length]

    return run, np.asarray


def two_source(data: Any) -> Job:
    for unused in ("pypro4sail", "pypro4sail.four_sail"):  # imported, but not by TSEB_PT
        sys.modules[unused] = mock.Mock()
    from pyTSEB.TSEB import TSEB_PT

    weather = (
        "radiometric_temperature", "view_zenith_angle", "air_temperature", "wind_speed",
    )  # fmt: skip
    radiation = ("canopy_net_shortwave", "soil_net_shortwave", "longwave_down")
    heights = ("roughness_length", "displacement_height", "reference_height", "reference_height")
    arguments = [
        *(data[name] for name in weather),
        *(data[name] / 100 for name in ("vapor_pressure", "air_pressure")),
        *(data[name] for name in (*radiation, "leaf_area_index", "canopy_height")),
        *(0.98, 0.95),
        *(data[name] for name in heights),
    ]
    return lambda: TSEB_PT(*arguments), lambda result: result[7] + result[9]  # Hc + Hs


if __name__ == "__main__":
    job, folder, rounds = sys.argv[1:]
    data = dict(np.load(Path(folder, "in.npz")))
    seconds = []
    for _ in range(int(rounds)):
        timed, fetch = globals()[job](data)  # afresh: Helios would start from its last solution
        start = time.perf_counter()
        result = timed()
        seconds.append(time.perf_counter() - start)
    np.savez(Path(folder, "out.npz"), result=fetch(result), seconds=min(seconds))
