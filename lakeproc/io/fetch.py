"""Downloads pinned files into the cache in which presets look."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from time import sleep
from urllib.parse import quote

from lakeproc.core.errors import InputError

GITHUB = "https://raw.githubusercontent.com"
TIMEOUT = 30  # seconds of silence
WAITS = (1, 2, 4)  # seconds before each new try at a busy server, unless it names its own
LONGEST_WAIT = 30
_BUSY = (429, 502, 503, 504)


@dataclass(frozen=True)
class Download:
    """`name` is the file's path in the cache; `origin` is `owner/repository/commit/path` on GitHub.

    A file whose `sha256` is empty is pinned by its commit alone.
    """

    name: str
    origin: str
    sha256: str


def fetch(downloads: Iterable[Download], folder: Path, host: str = GITHUB) -> Iterator[tuple[str, int]]:
    """Yield each lake (or lone file) once it is whole in `folder`, with the count of files that it lacked.

    A lake's folder appears only with all its files: a preset would take an absent one for "not measured".
    """
    import pooch

    groups: dict[str, list[Download]] = {}
    for each in downloads:
        groups.setdefault(each.name.partition("/")[0], []).append(each)
    waiting = folder.with_name(f"{folder.name}.partial")
    try:
        for group, files in groups.items():
            lacking = [
                each
                for each in files
                if not (folder / each.name).is_file()
                or each.sha256 not in ("", pooch.file_hash(folder / each.name))
            ]
            for each in lacking:
                _retrieve(each, waiting / each.name, host)
            folder.mkdir(parents=True, exist_ok=True)
            for name in [each.name for each in lacking] if (folder / group).exists() else [group]:
                os.replace(waiting / name, folder / name)
            yield group, len(lacking)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Make room there, or allow writing."
        ) from None


def _retrieve_patiently(url: str, sha256: str, path: Path) -> None:
    import pooch
    import requests

    downloader = pooch.HTTPDownloader(timeout=TIMEOUT)
    for wait in (*WAITS, None):
        try:
            pooch.retrieve(
                url, f"sha256:{sha256}" if sha256 else None, path.name, path.parent, downloader=downloader
            )
            return
        except requests.HTTPError as error:
            if wait is None or error.response is None or error.response.status_code not in _BUSY:
                raise
            asked = error.response.headers.get("Retry-After", "")
            seconds = int(asked) if asked.isdecimal() else wait
            if seconds > LONGEST_WAIT:
                raise
            sleep(seconds)


def _retrieve(download: Download, path: Path, host: str) -> None:
    import pooch
    import requests

    url = f"{host.rstrip('/')}/{quote(download.origin)}"
    again = "Files that arrived whole are kept, and the same command goes on from there."
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        _retrieve_patiently(url, download.sha256, path)
    except requests.RequestException as error:
        if isinstance(error, requests.HTTPError) and error.response is not None:
            status = error.response.status_code
            cause = "It has a fault. Try again later" if status >= 500 else "The file may have been moved"
            fault = (
                f"the server answered {status}. {'It is busy. Try again later' if status in _BUSY else cause}"
            )
        elif isinstance(error, ValueError):
            fault = "that is no web address. Start it with https://"
        elif isinstance(error, requests.ConnectionError | requests.Timeout):
            fault = "the server cannot be reached. Check the network"
        else:
            fault = "the transfer broke off. Try again"
        raise InputError(f"Cannot download {url}: {fault}. {again}") from None
    except ValueError:
        raise InputError(
            f"{url} does not have the pinned SHA-256 hash, so it was discarded. It was damaged on the way, "
            f"or something such as a network's sign-in page answered in its place. {again}"
        ) from None
    finally:
        logger.setLevel(level)
