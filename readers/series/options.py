"""What the user can say about a file that the file does not say itself."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DepthUnit = Literal["in", "mm"]
RainKind = Literal["depth", "intensity", "total", "tips"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the command-line flag of the same name."""

    date_order: DateOrder | None = None
    column: str | None = None  # a name from the header, or a position counted from 1
    station: str | None = None
    sheet: str | None = None
    timezone: str | None = None
    unit: DepthUnit | None = None
    kind: RainKind | None = None
    tip: str | None = None  # a depth such as "0.2mm"
    step: float | None = None  # minutes
    stamp: Literal["start", "end"] | None = None
