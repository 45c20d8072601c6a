import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pooch
import pytest

from tvs_numba.runner.problems import paper_images
from tvs_numba.runner.problems.paper_images import PAPER_IMAGES, UnavailableError, locate

CONTENT = b"a picture"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Listens on loopback, and answers only once `serve_forever` is called."""
    monkeypatch.delenv("TVS_OFFLINE")
    monkeypatch.delenv("TVS_DATA_DIR", raising=False)
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    (tmp_path / "lena.png").write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as listening:
        yield listening


def hosted_on(server):
    url = f"http://127.0.0.1:{server.server_port}/lena.png"
    return replace(PAPER_IMAGES["lena"], url=url, sha256=hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture
def image(server):
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    yield hosted_on(server)
    server.shutdown()


def test_the_data_folder_then_the_cache_then_a_download(image, tmp_path, monkeypatch):
    cached = locate(image)
    assert (cached.parent.name, cached.read_bytes()) == ("cache", CONTENT)
    monkeypatch.setenv("TVS_OFFLINE", "1")
    assert locate(image) == cached
    monkeypatch.setenv("TVS_DATA_DIR", str(tmp_path))
    assert locate(image) == tmp_path / "lena.png"


def test_offline_forbids_the_download(image, monkeypatch):
    monkeypatch.setenv("TVS_OFFLINE", "1")
    with pytest.raises(UnavailableError, match="TVS_OFFLINE"):
        locate(image)


def test_a_wrong_checksum_is_an_error(image, tmp_path, monkeypatch):
    (tmp_path / "lena.png").write_bytes(b"another picture")
    with pytest.raises(ValueError, match="checksum"):
        locate(image)
    assert not list(tmp_path.glob("cache/*"))
    monkeypatch.setenv("TVS_DATA_DIR", str(tmp_path))
    with pytest.raises(ValueError, match="checksum"):
        locate(image)


def test_a_file_that_is_gone_is_unavailable(image, tmp_path):
    (tmp_path / "lena.png").unlink()
    with pytest.raises(UnavailableError, match="HTTPError"):
        locate(image)


def test_a_silent_server_times_out(server, monkeypatch):
    monkeypatch.setattr(paper_images, "_TIMEOUT_SECONDS", 0.1)
    with pytest.raises(UnavailableError, match="Timeout"):
        locate(hosted_on(server))
