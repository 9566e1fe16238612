import gc

import numpy as np
import pytest
import xarray as xr

import canopyflux
from canopyflux.progress import compiling

compiling.said = True  # else whichever test meets a cold cache would find the notice in its output
gc.set_threshold(50_000)  # numba makes millions of objects, and collecting often costs a minute


def pytest_collection_modifyitems(items):
    """One worker compiles the coupled canopy at once, before a second would need it too."""
    items.sort(key=lambda item: item.path.name != "test_time_series.py")


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(np=np, xr=xr, canopyflux=canopyflux)
