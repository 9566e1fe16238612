"""GeoTIFF, through rioxarray."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.core import indexing

from canopyflux.errors import FileFormatError
from canopyflux.io.files import File

_DATE = re.compile(r"((?:19|20)\d\d)[-_.]?(\d\d)(?:[-_.]?(\d\d))?(?!\d)")
_SEASONS = {12: ("month", np.arange(1, 13)), 46: ("dayofyear", np.arange(5, 366, 8))}


def require(name: str) -> Any:
    try:
        import rioxarray
    except ImportError:
        raise ImportError(f"{name} needs the 'maps' extra: pip install '.[maps]'.") from None
    return rioxarray


class _Windows(xr.backends.BackendArray):
    """Closes the file after each read. GDAL would keep what it read, up to 5 % of the memory."""

    def __init__(self, array: xr.DataArray) -> None:
        self.variable, self.shape, self.dtype = array.variable, array.shape, array.dtype
        self.close = array._close or tuple

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        try:
            return self.variable[key].values
        finally:
            self.close()


def _dates(descriptions: list[str]) -> pd.DatetimeIndex | None:
    found = [_DATE.search(text) for text in descriptions]
    texts = [f"{date[1]}-{date[2]}-{date[3] or '01'}" if date else "" for date in found]
    dates = pd.to_datetime(texts, errors="coerce", format="%Y-%m-%d")
    return dates if dates.notna().all() and dates.is_unique else None


def _by_band(array: xr.DataArray, stem: str, file: Any) -> xr.Dataset:
    """Bands are dates if their descriptions say so, variables if they have names, and otherwise
    the months or 8-day periods of a year if there are as many.
    """
    names = [text or "" for text in file.descriptions]
    array.attrs.pop("long_name", None)
    if len(names) > 1 and (dates := _dates(names)) is not None:
        return array.rename(band="time").assign_coords(time=dates).to_dataset(name=stem)
    if len(names) in _SEASONS and len(set(zip(file.scales, file.units, strict=True))) == 1:
        dim, labels = _SEASONS[len(names)]
        return array.rename(band=dim).assign_coords({dim: labels}).to_dataset(name=stem)
    if len(set(names) - {""}) < len(names):
        names = [stem] if len(names) == 1 else [f"band_{k + 1}" for k in range(len(names))]
    bands = {}
    for k, name in enumerate(names):
        bands[name] = band = array.isel(band=k, drop=True).copy(deep=False)
        band.attrs = {
            key: v for key, v in array.attrs.items() if key not in ("scales", "offsets", "units")
        }
        band.attrs |= {
            "scale_factor": file.scales[k],
            "add_offset": file.offsets[k],
            **file.tags(k + 1),
        }
        if units := file.units[k] or band.attrs.get("units") or file.tags().get("units"):
            band.attrs["units"] = units
    return xr.Dataset(bands)


def open_geotiff(file: File) -> xr.Dataset:
    """Unread, and with its packing and its fill value as attributes."""
    rioxarray = require(f"{file.name} is a GeoTIFF, which")
    import rasterio

    stem = re.sub(
        r"\W+", "_", re.split(r"[\\/]", file.name.partition(" in the ZIP")[0])[-1].partition(".")[0]
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(file.path) as opened:
                if opened.transform.b or opened.transform.d:
                    raise FileFormatError(
                        f"{file.name} is turned against its own coordinates. Resample it to rows "
                        "that run from west to east, for example with gdalwarp."
                    )
                array = rioxarray.open_rasterio(file.path, cache=False, lock=False)
                if isinstance(array.attrs.get("units"), tuple):
                    array.attrs["units"] = array.attrs["units"][0]
                array = array.copy(False, indexing.LazilyIndexedArray(_Windows(array)))
                ds = _by_band(array, stem, opened)
                if opened.crs is None:
                    ds["spatial_ref"].attrs.pop("crs_wkt", None)
    except rasterio.errors.RasterioError as error:
        raise FileFormatError(
            f"{file.name} is a TIFF that is damaged or cut short: {error}"
        ) from None
    return ds
