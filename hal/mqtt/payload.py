"""Payloads: a plain number, or JSON with numbers at dotted paths such as `tanks.0.level`."""

import json
import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from hal.field.bus import Sample
from hal.field.points import Flag, Point
from hal.port import Quality

MAX_BYTES = 65_536
_MAX_DEPTH = 32
_LARGEST = 1e100
_NUMBER = re.compile(r"[+-]?(\d{1,99}(\.\d*)?|\.\d+)([eE][+-]?0?\d{1,2})?", re.ASCII)
_INDEX = re.compile(r"0|[1-9]\d{0,2}", re.ASCII)
# As seconds this is the year 5138, and as milliseconds 1973.
_LEAST_MILLISECONDS = 1e11
_ABSENT = object()


def decode(point: Point, payload: bytes) -> Sample | None:
    """The point's raw value, or None when a JSON message lacks its field. Never raises."""
    try:
        found = _find(payload, point.field)
        if found is _ABSENT:
            return None
        word = str(found).lower() if isinstance(found, str | bool) else ""
        if isinstance(point, Flag) and word in ("true", "false"):
            return Sample(float(word == "true"))
        return Sample(_number(found))
    except ValueError as error:
        return Sample(None, Quality.INVALID, detail=str(error))


def decode_time(point: Point, payload: bytes) -> datetime | None:
    """The time in `time_field`: epoch seconds or milliseconds, or ISO 8601 in a known zone."""
    try:
        found = _find(payload, point.time_field)
        if isinstance(found, str) and not _NUMBER.fullmatch(found):
            moment = datetime.fromisoformat(found)
            if not moment.tzinfo and point.timezone:
                moment = moment.replace(tzinfo=ZoneInfo(point.timezone))
            return moment.astimezone(UTC) if moment.tzinfo else None
        count = _number(found)
        return datetime.fromtimestamp(count / 1000 if count > _LEAST_MILLISECONDS else count, UTC)
    except (ValueError, OverflowError, OSError):
        return None


def encode(values: Sequence[tuple[Point, float]], measured: datetime | None = None) -> bytes:
    """One message for the points of one topic, with `measured` in each `time_field`.

    Raises ValueError when a value is not finite, or the points cannot share a message.
    """
    fields: dict[str | None, float | str] = {}
    for point, value in values:
        if not math.isfinite(value):
            raise ValueError(f"{value} is not a number that can be sent")
        if fields.setdefault(point.field, int(value) if value == int(value) else value) != value:
            raise ValueError("two values have the same place. Give each its own field")
        if measured and point.field and point.time_field:
            fields[point.time_field] = measured.isoformat()
    tree = _nest([(path.split(".") if path else [], value) for path, value in fields.items()])
    return json.dumps(tree, separators=(",", ":")).encode()


def _nest(leaves: list[tuple[list[str], float | str]]) -> object:
    branches: dict[str, list[tuple[list[str], float | str]]] = {}
    for path, value in leaves:
        if not path:
            if len(leaves) > 1:
                raise ValueError("one value lies inside another. Give each its own field")
            return value
        branches.setdefault(path[0], []).append((path[1:], value))
    nested = {key: _nest(branch) for key, branch in branches.items()}
    if nested and all(_INDEX.fullmatch(key) for key in nested):
        return [nested.get(str(index)) for index in range(max(map(int, nested)) + 1)]
    return nested


def _find(payload: bytes, path: str | None) -> object:
    if len(payload) > MAX_BYTES:
        raise ValueError(f"the payload is over {MAX_BYTES} bytes")
    try:
        # Firmware written in C often sends a string's closing zero.
        text = payload.decode("utf-8-sig").removesuffix("\0").strip()
    except UnicodeDecodeError:
        raise ValueError("the payload is not UTF-8 text") from None
    if not text:
        raise ValueError("the payload is empty")
    if path is None:
        return text
    node = _parse(text)
    for key in path.split("."):
        # Some gateways wrap a device's JSON in a string.
        if isinstance(node, str) and node.lstrip().startswith(("{", "[")):
            node = _parse(node)
        if isinstance(node, dict) and key in node:
            node = node[key]
        elif isinstance(node, list) and _INDEX.fullmatch(key) and int(key) < len(node):
            node = node[int(key)]
        else:
            return _ABSENT
    return node


def _parse(text: str) -> Any:
    try:
        # Numbers stay text until asked for, so a NaN spoils only its own field.
        document = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError):
        raise ValueError("the payload is not readable JSON") from None
    if not isinstance(document, dict | list):
        raise ValueError("the payload is one value, with no fields")
    level = [document]
    for _ in range(_MAX_DEPTH):
        children = (node.values() if isinstance(node, dict) else node for node in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
        if not level:
            return document
    raise ValueError("the payload is nested too deeply")


def _number(found: object) -> float:
    if isinstance(found, str) and _NUMBER.fullmatch(found) and abs(float(found)) < _LARGEST:
        return float(found)
    shown = ascii(found[:40]) if isinstance(found, str) else "the field's value"
    raise ValueError(f"{shown} is not a usable number")
