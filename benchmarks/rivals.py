"""canopyflux against the peers themselves, each installed from PyPI into its own environment."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from leaf import LEAVES, balance, leaves
from measure import best_times, report

HERE = Path(__file__).parent
PACKAGES = {
    "helios": [["pyhelios3d==0.1.38", "numpy"]],
    "virtual_ecosystem": [["virtual-ecosystem==0.2.3"]],
    "pywapor": [["numpy", "xarray"], ["--no-deps", "pywapor==3.7.3"]],
    "pytseb": [["numpy", "scipy"], ["--no-deps", "pytseb==2.5.4"]],
}
CELLS = 1_000_000


def _python_312() -> str:
    pyenv = sorted(Path.home().glob(".pyenv/versions/3.12*/bin/python"))
    for candidate in (os.environ.get("PYTHON312"), shutil.which("python3.12"), *pyenv):
        if candidate and not subprocess.run([candidate, "-V"], capture_output=True).returncode:
            return str(candidate)
    raise RuntimeError("Virtual Ecosystem needs Python 3.12; set PYTHON312 to its path.")


def _environment(peer: str) -> Path:
    folder = HERE / ".peers" / peer
    python = folder / "bin" / "python"
    if not (folder / "ready").exists():
        base = _python_312() if peer == "virtual_ecosystem" else sys.executable
        subprocess.run([base, "-m", "venv", folder], check=True)
        for packages in PACKAGES[peer]:
            subprocess.run(
                [python, "-m", "pip", "install", "-q", *packages], check=True, capture_output=True
            )
        (folder / "ready").touch()
    return python


def theirs(peer: str, job: str, ds: xr.Dataset, rounds: int) -> tuple[np.ndarray, float]:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "in.npz"), **{str(name): ds[name].values for name in ds.variables})
        command = [_environment(peer), HERE / "peer_jobs.py", job, folder, str(rounds)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        with np.load(Path(folder, "out.npz")) as out:
            return out["result"], float(out["seconds"])


def compare(peer: str, job: str, ds: xr.Dataset, ours: Callable[[], Any], target: float) -> None:
    np.testing.assert_allclose(np.asarray(ours()), theirs(peer, job, ds, 1)[0], rtol=1e-6)
    seconds, own = theirs(peer, job, ds, 3)[1], best_times({job: ours}, 7)[job]
    report(f"{job}: speed over {peer}", seconds / own, ">=", target, f"{own * 1e3:.0f} ms")


def helios() -> None:
    few, many = leaves(100_000), leaves(LEAVES)
    ours = few.canopy.leaf_energy_balance(compat="helios").leaf_temperature
    distance = np.abs(ours.values - theirs("helios", "leaf", few, 1)[0])
    assert np.quantile(distance, 0.99) < 0.02, "Helios stops early on a few leaves, not on 1 %"
    peer = theirs("helios", "leaf", few, 3)[1] / few.sizes["leaf"]
    own = best_times({"ours": lambda: balance(many)})["ours"] / LEAVES
    report("leaf: speed a leaf over PyHelios's run()", peer / own, ">=", 500)


def main() -> None:
    helios()
    random = np.random.default_rng(0)

    def cells(low: float, high: float, layers: int = 0) -> tuple[Any, np.ndarray]:
        dims = ("layer", "cell") if layers else ("cell",)
        return dims, random.uniform(low, high, (layers, CELLS) if layers else CELLS)

    heights = np.linspace(2, 47, 10)
    air = xr.Dataset(
        {
            "wind_speed": cells(0.5, 10),
            "reference_height": cells(40, 50),
            "displacement_height": cells(0, 20),
            "roughness_length": cells(0.01, 2),
        },
        {"height": heights},
    )
    compare(
        "virtual_ecosystem", "wind_profile", air,
        lambda: air.canopy.wind_profile(heights, compat="virtual_ecosystem").T, 4,
    )  # fmt: skip

    stack = xr.Dataset(
        {
            "x": cells(285, 305, 6),
            "mixing_coefficient": cells(0, 0.3, 6),
            "ventilation_rate": cells(0, 0.2),
        }
    )
    stack.x.values[1:5][np.arange(4)[:, None] >= random.integers(0, 5, CELLS)] = np.nan
    compare(
        "virtual_ecosystem", "mix_and_ventilate", stack,
        lambda: stack.canopy.mix_and_ventilate("x", limits=(290, 300)), 15,
    )  # fmt: skip

    land = xr.Dataset(
        {
            "ndvi": cells(0, 0.9),
            "max_obstacle_height": cells(0.3, 30),
            "leaf_area_index": cells(0, 6),
            "orographic_roughness": cells(0, 0.02),
            "land_class": (
                "cell",
                random.choice([0.0, 1, 2, 3], CELLS, p=[0.05, 0.75, 0.15, 0.05]),
            ),
        }
    )
    order = ("obstacle_height", "displacement_height", "roughness_length")

    def etlook() -> list[np.ndarray]:
        result = land.canopy.roughness("etlook", compat="etlook")
        return [result[name].values for name in order]

    compare("pywapor", "etlook_roughness", land, etlook, 3)
