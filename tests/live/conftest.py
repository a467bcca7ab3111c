import pytest


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    """FFmpeg would send even a request for this machine to a proxy."""
    monkeypatch.delenv("http_proxy", raising=False)
