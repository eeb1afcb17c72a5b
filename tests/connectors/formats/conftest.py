import pytest

from connectors.formats.read import read_weather
from connectors.tables.options import ReadOptions


@pytest.fixture
def read_file(tmp_path):
    """Save content under a name that tells nothing, and read it."""

    def read(content, **options):
        path = tmp_path / "weather.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        (file,) = read_weather(path, options=ReadOptions(**options))
        return file

    return read
