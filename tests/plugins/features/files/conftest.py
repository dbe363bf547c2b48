import pytest


@pytest.fixture
def saved_as(tmp_path):
    """Write text or bytes to a file, untouched, and return its path."""

    def write(content, encoding="utf-8", name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
