"""Every download here comes from a server on the loopback address that the test starts."""

import csv
import gzip
import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import platformdirs
import pytest

import lakeproc as lp
from lakeproc.io import fetch
from lakeproc.io.folders import cache_folder, lake_folder
from lakeproc.presets import _downloads, maavara2023, mccullough2018

FILES = {"o/r/c/a[1].csv": b"one" * 999, "o/r/c/b.csv": b"two" * 999}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = unquote(self.path[1:])
        self.server.asked.append(name)
        if self.server.busy:
            status, wait = self.server.busy.pop()
            self.send_response(status)
            self.send_header("Retry-After", wait)
            self.end_headers()
            return
        if (body := self.server.files.get(name)) is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:100] if name == self.server.broken else body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path)
    monkeypatch.delenv("LAKEPROC_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.broken = dict(FILES), [], None
        server.busy = []
        monkeypatch.setattr(fetch, "GITHUB", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def two_files(monkeypatch):
    files = [
        fetch.Download(f"Pond/{number}.csv", origin, hashlib.sha256(body).hexdigest())
        for number, (origin, body) in enumerate(FILES.items())
    ]
    monkeypatch.setattr(_downloads, "downloads", lambda preset, lake: files)


@pytest.mark.parametrize(
    ("answers", "waits", "arrives"),
    [
        ([(503, "7"), (429, "")], [1, 7], True),
        ([(429, "")] * 9, [1, 2, 4], False),
        ([(503, "3600")], [], False),
    ],
)
def test_a_busy_server_is_asked_again_with_a_limit(
    lakeproc, server, two_files, monkeypatch, answers, waits, arrives
):
    server.busy, waited = list(answers), []
    monkeypatch.setattr(fetch, "sleep", waited.append)
    status, _ = lakeproc("fetch", "mccullough2018")
    assert (waited, status == 0, "It is busy" in str(status)) == (waits, arrives, not arrives)


def test_files_are_credited_fetched_once_and_mended(lakeproc, server, two_files):
    status, printed = lakeproc("fetch", "mccullough2018")
    assert (status, printed.err) == (0, "")
    assert all(
        words in printed.out for words in ("GLEON/SOS", "no licence file", "withdrawn", "2 downloaded")
    )
    assert "already there" in lakeproc("fetch", "mccullough2018")[1].out
    path = lake_folder("mccullough2018", "pond") / "1.csv"
    path.write_text("damaged")
    lakeproc("fetch", "mccullough2018")
    assert path.read_bytes() == FILES["o/r/c/b.csv"]
    assert server.asked == [*FILES, "o/r/c/b.csv"]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"files": FILES | {"o/r/c/b.csv": b"other"}}, "pinned SHA-256"),
        ({"files": FILES | {"o/r/c/b.csv": None}}, "answered 404"),
        ({"broken": "o/r/c/b.csv"}, "broke off"),
    ],
)
def test_a_fault_leaves_no_half_lake_and_can_be_resumed(lakeproc, server, two_files, fault, message):
    vars(server).update(fault)
    assert message in lakeproc("fetch", "mccullough2018")[0]
    with pytest.raises(lp.InputError, match="`lakeproc fetch mccullough2018`"):
        lake_folder("mccullough2018", "pond")
    server.files, server.broken = FILES, None
    assert lakeproc("fetch", "mccullough2018")[0] == 0
    assert server.asked == [*FILES, "o/r/c/b.csv"]
    assert sorted(each.name for each in lake_folder("mccullough2018", "pond").iterdir()) == ["0.csv", "1.csv"]


def test_no_network(lakeproc):
    with socket.socket() as closed:  # bound, so that it is ours, but not listening
        closed.bind(("127.0.0.1", 0))
        status, _ = lakeproc("fetch", "delany2023", "--mirror", f"http://127.0.0.1:{closed.getsockname()[1]}")
    assert "Check the network" in status
    assert not cache_folder("delany2023").exists()


@pytest.mark.parametrize(
    "command", ["fetch harp", "fetch mccullough2018 --lake Harp", "run mccullough2018 --lake harp"]
)
def test_harp_is_not_offered(lakeproc, server, command):
    assert "withdrawn by their owners" in lakeproc(*command.split())[0]
    assert not server.asked


def test_a_lake_brings_the_one_that_feeds_it():
    folders = {each.name.partition("/")[0] for each in _downloads.downloads("delany2023", "Monona")}
    assert folders == {"mendota", "monona"}


def test_an_ntl_lake_brings_the_files_that_all_share():
    assert {each.name for each in _downloads.downloads("ntl", "Crystal")} == {
        f"{name}.csv"
        for name in ("crystal/weather", "crystal/profiles", "chemistry", "ice", "secchi", "bathymetry")
    }


@pytest.mark.slow
def test_a_fetched_ntl_lake_is_found(lakeproc, server, data):
    for each in _downloads.downloads("ntl", "mendota"):
        path = next((data / "ntl").glob(f"{each.name}*"))
        server.files[each.origin] = (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes())
    status, printed = lakeproc("fetch", "ntl", "--lake", "mendota")
    assert (status, "NLDAS-2" in printed.out) == (0, True)
    assert lp.datasets.ntl("mendota").hypsography[0] == pytest.approx(38798532.467)


def test_the_pins_are_those_recorded_with_the_data(data):
    if not (data / "downloads.csv").is_file():
        pytest.skip("needs the record of the downloads")
    rows = csv.DictReader((data / "downloads.csv").read_text().splitlines())
    assert {
        (preset, each.name, each.origin, each.sha256)
        for preset in _downloads.CREDITS
        for each in _downloads.downloads(preset)
        if preset != "falling_creek"  # the record lacks it, so test_falling_creek.py checks its pins
    } == {
        (row["preset"], row["file"], "{github_repository}/{commit}/{path}".format(**row), row["sha256"])
        for row in rows
    }


def test_presets_find_what_was_fetched(lakeproc, server, data, monkeypatch):
    with pytest.raises(lp.InputError, match="`lakeproc fetch maavara2023`"):
        maavara2023.reproduce()
    for preset, lake in (("mccullough2018", "trout"), ("maavara2023", None)):
        for each in _downloads.downloads(preset, lake):
            path = data / preset / each.name
            server.files[each.origin] = (
                path.read_bytes()
                if path.exists()
                else gzip.decompress(path.with_name(f"{path.name}.gz").read_bytes())
            )
        assert lakeproc("fetch", preset, *["--lake", lake] * bool(lake))[0] == 0
    assert mccullough2018.simulation("trout").observations["doc"].count() > 0
    monkeypatch.setattr(maavara2023.paper, "_basin_rows", lambda basin, path: [(basin, "file", 0, 0, path)])
    assert maavara2023.reproduce().loc[("new_hope", "file"), "note"].parent == cache_folder("maavara2023")


def test_a_file_without_a_hash_is_downloaded_once(lakeproc, server, monkeypatch):
    files = [fetch.Download("b.csv", "o/r/c/b.csv", "")]
    monkeypatch.setattr(_downloads, "downloads", lambda preset, lake: files)
    assert [lakeproc("fetch", "falling_creek")[0] for _ in range(2)] == [0, 0]
    assert server.asked == ["o/r/c/b.csv"]
    assert (cache_folder("falling_creek") / "b.csv").read_bytes() == FILES["o/r/c/b.csv"]
