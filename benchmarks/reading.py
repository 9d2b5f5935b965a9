"""The peak memory and the processor time of reading long records, each in a process of its own."""

import json
import random
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from datetime import date, timedelta
from io import StringIO
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

from benchmarks.figure import Figure, Options
from benchmarks.rig import megabytes
from stormgate.cli import main

_MOST_MEGABYTES = 500
_LARGE_BYTES = 96_000_000
_FIRST_DAY = date(1965, 1, 1)
_THIRTY_YEARS = 10_958
_WET_SHARE = 0.02
_TIP_MM = 0.2


def measure(options: Options) -> Iterator[Figure]:
    with TemporaryDirectory(prefix="stormgate-bench-") as folder:
        path = Path(folder) / "record.csv"
        for name, step_min, days, is_wide in (
            ("30 years of 5-minute rain", 5, _THIRTY_YEARS, False),
            ("96 MB of 1-minute rain", 1, None, False),
            ("96 MB of 12 columns", 5, None, True),
        ):
            total_mm = _write(path, step_min, days, is_wide)
            found, peak, seconds = _read("rain", path)
            if abs(found["total_mm"] - total_mm) > 0.01:
                raise RuntimeError(f"{name}: read {found['total_mm']} mm of {total_mm} mm")
            yield Figure(f"{name}, peak memory", peak, "MB", most=_MOST_MEGABYTES)
            yield Figure(f"{name}, processor time", seconds, "s")


def _write(path: Path, step_min: int, days: int | None, is_wide: bool) -> float:
    """That many days, or else a large file. Gives the rain in mm."""
    chance, tips, day = random.Random(0), 0, 0
    clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, step_min)]
    # Readings that never repeat are the hardest to hold.
    others = [f"sensor_{k}" for k in range(10 if is_wide else 0)]
    with path.open("w", encoding="utf-8", newline="") as file:
        size = file.write(",".join(["time", "rain_mm", *others]) + "\n")
        while day < days if days else size < _LARGE_BYTES:
            today = str(_FIRST_DAY + timedelta(day))
            for clock in clocks:
                is_wet = chance.random() < _WET_SHARE
                rest = "".join(f",{1000 * chance.random():.4f}" for _ in others)
                size += file.write(f"{today} {clock},{_TIP_MM if is_wet else 0}{rest}\n")
                tips += is_wet
            day += 1
    return tips * _TIP_MM


def _read(command: str, path: Path) -> tuple[dict[str, Any], float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_run, [command, str(path), "--json"]).result()


def _run(arguments: list[str]) -> tuple[dict[str, Any], float, float]:
    """What the command prints, its peak in megabytes and its seconds of processor time."""
    with redirect_stdout(StringIO()) as printed:
        if main(arguments):
            raise RuntimeError("the record was refused")
    return json.loads(printed.getvalue()), megabytes("VmHWM"), process_time()
