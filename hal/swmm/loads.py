"""Each pollutant's balance over a whole run. SWMM gives it only in its report."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_TABLE = re.compile(r"Quality Routing Continuity(?P<units>.*)\n.*\n(?P<rows>(?:.*\S.*\n)+)")
_ROW = re.compile(r"\s*([A-Z][A-Za-z ]*[a-z]) \.+(.*)")
_NUMBER = re.compile(r"-?\d+\.\d{3}")
_KILOGRAMS = {"lbs": 0.45359237, "kg": 1.0}
_LEFT_THE_NETWORK = ("External Outflow", "Flooding Loss")


class Load(NamedTuple):
    """In kg, or as a count."""

    came_in: float
    """With what the network held at the start."""
    went_out: float
    """Through outfalls and floods."""
    stored: float
    """In the water that is still there at the end."""
    is_count: bool

    @property
    def removed(self) -> float:
        """The share of what came in that has not gone out."""
        return 1 - self.went_out / self.came_in if self.came_in else 0.0


def read_loads(report: str, pollutants: Sequence[str]) -> dict[str, Load]:
    """Empty if the model routes none."""
    columns: list[tuple[str, dict[str, float]]] = []
    # The table is repeated for each five pollutants.
    for table in _TABLE.finditer(report):
        rows = {label: _NUMBER.findall(rest) for label, rest in _ROW.findall(table["rows"])}
        for k, unit in enumerate(table["units"].split()):
            columns.append((unit, {label: _size(unit, row, k) for label, row in rows.items()}))
    return {
        name: Load(
            sum(size for label, size in rows.items() if label.endswith("Inflow"))
            + rows["Initial Stored Mass"],
            sum(rows[label] for label in _LEFT_THE_NETWORK),
            rows["Final Stored Mass"],
            unit not in _KILOGRAMS,
        )
        for name, (unit, rows) in zip(pollutants, columns, strict=False)
    }


def _size(unit: str, row: Sequence[str], k: int) -> float:
    """A count is given as its logarithm, and none as 0."""
    value = float(row[k]) if k < len(row) else 0.0
    return value * _KILOGRAMS[unit] if unit in _KILOGRAMS else value and 10.0**value
