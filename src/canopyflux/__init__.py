"""Wind, roughness, conductances and energy balance of plant canopies, as ``Dataset.canopy``.

The names in ``__all__`` and the command line are the public interface; submodules are internal.
"""

from canopyflux._version import __version__
from canopyflux.accessor import Canopy
from canopyflux.errors import (
    AmbiguousInputError,
    BackendError,
    CanopyError,
    CanopyWarning,
    FileFormatError,
    MissingInputError,
    UnitsError,
)
from canopyflux.example import example_dataset
from canopyflux.io.grid import open_grid
from canopyflux.io.output.write import to_geotiff
from canopyflux.io.tower import open_tower
from canopyflux.options import set_options

__all__ = [
    "AmbiguousInputError",
    "BackendError",
    "Canopy",
    "CanopyError",
    "CanopyWarning",
    "FileFormatError",
    "MissingInputError",
    "UnitsError",
    "__version__",
    "example_dataset",
    "open_grid",
    "open_tower",
    "set_options",
    "to_geotiff",
]
