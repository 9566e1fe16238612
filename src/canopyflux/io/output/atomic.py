"""Output that appears whole or not at all."""

import contextlib
import ctypes
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from canopyflux.io.files import is_zarr


def check_target(path: Path, overwrite: bool) -> None:
    if not path.absolute().parent.is_dir():
        raise FileNotFoundError(f"There is no folder {str(path.parent)!r} to write into.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")
    if path.exists() and not (path.is_file() or is_zarr(path)):
        raise FileExistsError(f"{path} is neither a file nor a Zarr store, and is not replaced.")


def _swap(first: Path, second: Path) -> bool:
    """Exchange two paths in one step, where the system can."""
    rename: Any = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here, exchange = -100, 2
    return (
        bool(rename) and rename(here, os.fsencode(first), here, os.fsencode(second), exchange) == 0
    )


@contextlib.contextmanager
def replacing(path: Path, overwrite: bool) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` if the block ends well."""
    check_target(path, overwrite)
    path = path.resolve()
    folder = Path(tempfile.mkdtemp(prefix=f".{path.name}.partial-", dir=path.parent))
    draft = folder / "draft"
    try:
        yield draft
        check_target(path, overwrite)
        if not path.exists() or (draft.is_file() and path.is_file()):
            draft.replace(path)
        elif not _swap(draft, path):
            earlier = path.rename(folder / "earlier")
            try:
                draft.rename(path)
            except BaseException:
                earlier.rename(path)
                raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)
