"""The text of a file, however it was compressed and encoded."""

import codecs
import gzip
import zlib
from pathlib import Path

from lakeproc.core.errors import InputError, nearest

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def find_file(path: str | Path) -> Path:
    """The file itself or else its gzipped twin, in any letter case."""
    path = Path(path).expanduser()
    if path.is_file():
        return path
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a file in it.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot read {path.name}: there is no folder {path.parent}. Check the path.")
    files = sorted(each for each in path.parent.iterdir() if each.is_file())
    for name in (path.name, f"{path.name}.gz"):
        found = [each for each in files if each.name.casefold() == name.casefold()]
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1]} could both be {name}. Rename or remove one.")
        if found:
            return found[0]
    raise InputError(
        f"There is no file {path.name} (or {path.name}.gz) in {path.parent}. "
        + nearest(path.name, (each.name for each in files))
    )


def read_text(path: Path) -> str:
    """The file's text, with every line ending in a line feed alone."""
    try:
        raw = path.read_bytes()
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.decompress(raw)
        text = _decode(raw)
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(f"Cannot read {path}: {error}. Replace it with a whole, readable copy.") from error
    if "\0" in text:
        raise InputError(f"{path} is not a text file. If it is a spreadsheet, save it as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return raw.decode(encoding)
    # Without a mark, UTF-16 shows as a zero in every other byte.
    for zeros, encoding in ((raw[1:200:2], "utf-16-le"), (raw[:200:2], "utf-16-be")):
        if zeros.count(0) > 0.9 * len(zeros):
            return raw.decode(encoding)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Legacy code pages all agree on digits and separators, so a wrong guess cannot change a number.
        return raw.decode("cp1252", errors="replace")
