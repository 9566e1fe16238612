import numpy as np
import pytest
import xarray as xr

import canopyflux
from canopyflux.progress import compiling

compiling.said = True  # else whichever test meets a cold cache would find the notice in its output


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(np=np, xr=xr, canopyflux=canopyflux)
