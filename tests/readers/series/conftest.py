from datetime import datetime, timedelta

import pytest

from readers.series.levels import read_levels
from readers.series.options import ReadOptions


@pytest.fixture
def levels(tmp_path):
    def read(text, unit=None, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_levels(path, ReadOptions(**options), unit)

    return read


@pytest.fixture
def rows():
    def write(*forms, count=12, start=datetime(2024, 4, 13)):
        """Each form in turn for each hour, with the time for {t} and 1.00, 1.01, ... for {v}."""
        return "".join(
            form.format(t=start + timedelta(hours=k), v=f"{1 + k / 100:.2f}") + "\n"
            for k in range(count)
            for form in forms
        )

    return write
