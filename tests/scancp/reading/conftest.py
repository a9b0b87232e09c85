import pytest

from scancp._reading.intake import Intake, sources_of
from scancp._reading.one_source import read_source
from scancp._reading.options import ReadOptions
from scancp._reading.sources.files import find_sources


@pytest.fixture
def read(tmp_path):
    """Read a path, or text or bytes as the content of a file."""

    def read(content, **settings):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "table.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        options = ReadOptions(**settings)
        (source,) = find_sources([str(path)], options)
        return read_source(source, options)

    return read


@pytest.fixture
def values(read):
    """Each series as a list, with None for a missing sample. None may be rejected."""

    def values(content, **settings):
        reading = read(content, **settings)
        assert reading.rejected == {}
        return {name: [x if x == x else None for x in one] for name, one in reading.series.items()}

    return values


@pytest.fixture
def intake_of():
    """Read inputs as the commands do. Gives the series and the intake."""

    def intake_of(*inputs, own_periods=None, **settings):
        options = ReadOptions(**settings)
        intake = Intake()
        series = dict(intake.read(sources_of(list(map(str, inputs)), options), options, own_periods))
        return series, intake

    return intake_of
