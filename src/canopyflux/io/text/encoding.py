"""A text file's bytes as UTF-8, whatever saved it; other files are refused."""

import codecs
from pathlib import Path

from canopyflux.errors import FileFormatError

LARGEST_FILE = 2 << 30
LONGEST_LINE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_KINDS = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"GRIB": "GRIB; convert it to NetCDF",
    b"%PDF": "a PDF document",
}


def _read(path: Path) -> bytes:
    if path.is_dir() or (path.exists() and not path.is_file()):
        raise FileFormatError(f"{path} is not a regular file.")
    if path.stat().st_size > LARGEST_FILE:
        raise FileFormatError(
            f"{path} is larger than {LARGEST_FILE >> 30} GiB, the limit for text."
        )
    with path.open("rb") as file:
        start = file.read(8)
        for magic, kind in _OTHER_KINDS.items():
            if start.startswith(magic):
                raise FileFormatError(f"{path} is {kind}.")
        file.seek(0)
        line = 0
        while piece := file.read(LONGEST_LINE):
            ends = [at for at in (piece.find(b"\n"), piece.find(b"\r")) if at >= 0]
            if line + min(ends, default=len(piece)) > LONGEST_LINE:
                raise FileFormatError(
                    f"{path} has a line longer than {LONGEST_LINE >> 20} MiB, the limit for text."
                )
            after = len(piece) - 1 - max(piece.rfind(b"\n"), piece.rfind(b"\r"))
            line = after if ends else line + len(piece)
    return path.read_bytes()


def _guess(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:4096]
    if start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        raw.isascii() or raw.decode()
    except UnicodeDecodeError:
        # Numbers read the same in every code page. Units do not, so take the one that shows them.
        pages = ("cp1252", "cp850", "mac_roman")
        texts = {page: raw[:LONGEST_LINE].decode(page, "replace") for page in pages}
        return next(
            (page for page in pages if "°C" in texts[page] or "µm" in texts[page]), "latin-1"
        )
    return "utf-8"


def read_text(path: Path, encoding: str | None) -> bytes:
    """The file as UTF-8, with line ends that pandas reads."""
    raw = _read(path)
    encoding = encoding or _guess(raw)
    if encoding != "utf-8":
        try:
            raw = raw.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise FileFormatError(
                f"{path} is not {encoding} text, or is cut short ({error.reason}). If it is text, "
                "pass encoding=..."
            ) from None
    raw = raw.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if not raw[:LONGEST_LINE].strip():
        raise FileFormatError(f"{path} is empty.")
    if b"\x00" in raw:
        raise FileFormatError(f"{path} is neither NetCDF nor text.")
    if b"\r\r\n" in raw[:LONGEST_LINE]:
        raw = raw.replace(b"\r\r\n", b"\n")
    return raw if b"\n" in raw else raw.replace(b"\r", b"\n")
