"""The text of a file, however it was compressed and encoded."""

import codecs
import gzip
import re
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
# Code pages agree on digits and separators, so the choice among them cannot change a number.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp932")
_UNIT_SIGNS = re.compile(r"[°º] ?[CF]|[µμ](?:g|mol|S|M|[eE])|m[²³]|℃")
_START = 2**16
MOST_BYTES = 500_000_000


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
        f"There is no file {path.name} (or {path.name}.gz) in {path.parent.absolute()}. "
        + nearest(path.name, (each.name for each in files))
    )


def suffix_of(path: Path) -> str:
    """In lower case, and that of the file inside if it is gzipped."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def check_size(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{path} holds more than {MOST_BYTES / 1e6:g} MB, which is the most that is read. "
            "Split it, or remove the columns that you do not need."
        )


def read_text(path: Path, encoding: str | None = None, start_only: bool = False) -> str:
    """The file's text, or just its first lines, with every line ending in a line feed alone."""
    try:
        raw = _bytes(path, start_only)
        text = _decode(raw, encoding, whole=not start_only or len(raw) < _START)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {error}. Replace it with a whole, readable copy.") from error
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"Cannot read {path}: {error}. Save it as UTF-8, or name its code page, as in encoding='cp1252'."
        ) from error
    if "\0" in text:
        raise InputError(f"{path} is not a text file. If it is a spreadsheet, save it as CSV.")
    # Files that were joined keep their marks, and old loggers close theirs with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u200b", "").removesuffix("\x1a")
    text = re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text
    return text.rpartition("\n")[0] if start_only and len(raw) == _START else text


def _bytes(path: Path, start_only: bool) -> bytes:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    with gzip.open(path) if zipped else path.open("rb") as stream:
        if start_only:
            return stream.read(_START)
        check_size(path, path.stat().st_size)
        if zipped:  # The size that it states may be wrong, so measure it without keeping anything.
            check_size(path, stream.seek(MOST_BYTES + 1))
            stream.seek(0)
        return stream.read()


def _decode(raw: bytes, given: str | None, whole: bool) -> str:
    def decoded(encoding: str) -> str:
        return codecs.getincrementaldecoder(encoding)().decode(raw, whole)

    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return decoded(encoding)
    if given:
        b"x".decode(given, "ignore")  # refuses a codec that is not for text
        return decoded(given)
    # Without a mark, UTF-16 shows as a zero in every other byte.
    for zeros, encoding in ((raw[1:200:2], "utf-16-le"), (raw[:200:2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return decoded(encoding)
    try:
        return decoded("utf-8")
    except UnicodeDecodeError:
        text = raw.decode("utf-8", errors="replace")
        if len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd"):
            return text  # UTF-8 with a stray byte
        return raw.decode(_code_page(raw[:_START]), errors="replace")


def _code_page(raw: bytes) -> str:
    """The one in which the units make sense, unless whole words show a script other than Latin."""
    pages = list(_CODE_PAGES)
    if re.search(rb"[\x80-\xff]{4}", raw):
        import charset_normalizer

        if best := charset_normalizer.from_bytes(raw).best():
            pages.insert(0, best.encoding)
    return max(pages, key=lambda page: len(_UNIT_SIGNS.findall(raw.decode(page, errors="replace"))))
