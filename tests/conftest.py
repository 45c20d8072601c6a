import pytest


@pytest.fixture(autouse=True)
def no_network_or_user_cache(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("TVS_OFFLINE", "1")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
