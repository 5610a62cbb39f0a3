"""Where a preset finds a lake's files."""

import os
import unicodedata
from pathlib import Path

import platformdirs

from lakeproc.core.errors import InputError, nearest


def cache_folder(preset: str) -> Path:
    """Where `lakeproc fetch` puts a preset's files."""
    return platformdirs.user_cache_path("lakeproc") / "data" / preset


def data_folders(preset: str, data: str | os.PathLike[str] | None = None) -> list[Path]:
    """`data`, or else the preset's folder under `$LAKEPROC_DATA` and then the download cache."""
    if data is not None:
        return [Path(data).expanduser()]
    root = os.environ.get("LAKEPROC_DATA")
    return [*([Path(root).expanduser() / preset] if root else []), cache_folder(preset)]


def lake_folder(preset: str, lake: str, data: str | os.PathLike[str] | None = None) -> Path:
    """The lake's folder inside `data`, matched without regard to case or accents.

    Without `data`, look in the preset's folder under `$LAKEPROC_DATA`, then in the download cache.
    """
    looked = []
    for place in data_folders(preset, data):
        if not place.is_dir():
            looked.append(f"{place}: no such folder.")
            continue
        folders = sorted(each for each in place.iterdir() if each.is_dir())
        found = [each for each in folders if each.name == lake]
        found = found or [each for each in folders if _plain(each.name) == _plain(lake)]
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1]} could both be lake {lake!r}. Rename one.")
        if found:
            return found[0]
        if _plain(place.name) == _plain(lake):
            hint = f"This looks like the lake's own folder: pass data={str(place.parent)!r}."
        elif (place / preset).is_dir():
            hint = f"Did you mean data={str(place / preset)!r}?"
        else:
            hint = nearest(lake, (each.name for each in folders))
        looked.append(f"{place}: not there. {hint}")
    raise InputError(
        f"Found no folder for lake {lake!r} of {preset}. Looked in:\n"
        + "".join(f"  {each}\n" for each in looked)
        + f"Download the authors' files with `lakeproc fetch {preset}`, "
        "pass data= the folder that holds the lakes' folders, "
        f"or set LAKEPROC_DATA to the folder that holds {preset}/."
    )


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(each for each in letters if not unicodedata.combining(each))
