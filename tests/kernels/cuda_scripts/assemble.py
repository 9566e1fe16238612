"""Compile every CUDA kernel to PTX and assemble it; no GPU is needed. Exits 77 without ptxas."""

import re
import shutil
import subprocess
import sys
import tempfile
import types
from pathlib import Path

import numba
import numpy as np

from canopyflux.derived.leaf import FORCED, MIXED
from canopyflux.kernels.cuda import device_function
from canopyflux.kernels.kernel import Kernel
from canopyflux.numerics import arithmetic
from canopyflux.physics import air, leaf, sky

# The leaf solvers, and what derives their inputs from arrays that are already on the device.
DERIVING = [
    *(air.speed, air.relative_humidity, air.vapor_from_deficit, air.vapor_from_dew_point),
    *(air.vapor_from_specific, leaf.absorbed_radiation, leaf.width_from_area, arithmetic.add),
    sky.shortwave_from_photons,
]
KERNELS = [(kernel, dtype) for kernel in (FORCED, MIXED) for dtype in ("float32", "float64")]
KERNELS += [(Kernel(formula), "float64") for formula in DERIVING]


def find_ptxas():
    """The one that came with the compiler's own packages, else the system's."""
    bundled = (path for folder in sys.path for path in Path(folder).glob("nvidia/*/bin/ptxas"))
    return next(bundled, None) or shutil.which("ptxas")


def main():
    from numba import cuda

    ptxas = find_ptxas()
    if ptxas is None:
        print("ptxas is not installed")
        sys.exit(77)
    cuda.dispatcher.get_current_device = lambda: types.SimpleNamespace(compute_capability=(8, 0))
    for kernel, dtype in KERNELS:
        real, whole = getattr(numba, dtype), numba.int64
        arrays = [real[::1]] * (len(kernel.inputs) + len(set(kernel.results) - {"problem"}))
        signature = (whole, whole[::1], whole[:, ::1], real[:, ::1], whole[::1], *arrays)
        ptx, _ = cuda.compile_ptx(device_function(kernel, np.dtype(dtype)), signature, cc=(8, 0))
        label = f"{kernel.formula.__name__} {dtype}"
        assert dtype == "float64" or ".f64" not in ptx, label
        for architecture in ("sm_80", "sm_90"):
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "kernel.ptx").write_text(ptx)
                command = [ptxas, "-v", f"-arch={architecture}", "kernel.ptx", "-o", "kernel.cubin"]
                done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            assert set(re.findall(r"(\d+) bytes spill", done.stderr)) == {"0"}, label + done.stderr
            print(label, architecture, re.search(r"Used \d+ registers", done.stderr)[0])


if __name__ == "__main__":
    main()
