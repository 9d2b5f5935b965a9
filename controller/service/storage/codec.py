"""Nested named tuples to JSON and back, by field name, so that they can gain fields."""

import json
import math
from collections.abc import Callable, Mapping
from datetime import datetime
from enum import Enum
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

_T = TypeVar("_T")
_NO_DEFAULT = object()


def encode(value: object) -> str:
    return json.dumps(_plain(value), separators=(",", ":"), allow_nan=False)


def decode(kind: type[_T], text: str, upgrade: Callable[[Any], Any] = lambda plain: plain) -> _T:
    """Raises ValueError if the text is not such a value."""
    try:
        return cast(_T, _adapter(cast(Any, kind)).validate_python(upgrade(json.loads(text))))
    except (AttributeError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(str(error)) from error


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        # JSON has no NaN or infinity. Validation turns their names back into numbers.
        return value if math.isfinite(value) else str(value)
    if isinstance(value, Enum):
        return value.value
    if hasattr(value, "_fields"):
        return {
            name: _plain(item)
            for name, item in zip(value._fields, value, strict=True)
            if not _is_default(item, value._field_defaults.get(name, _NO_DEFAULT))
        }
    if isinstance(value, tuple | list | frozenset):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, datetime):
        return value.isoformat()
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def _is_default(item: object, default: object) -> bool:
    # Equality alone would take -0.0 for 0.0.
    return item is default or (type(item) is type(default) and repr(item) == repr(default))
