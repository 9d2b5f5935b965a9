"""What people type in a site file that can mean only one thing, put as the schema has it."""

import re
from collections.abc import Iterable, Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

_PATH_KEY = re.compile(r"model|\w+_file")
# Between double quotes, TOML takes the "\t" of "models\tank.inp" for a tab.
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


def respelled(given: Any, *annotations: Any) -> Any:
    """Keys and fixed choices in the schema's case, and paths with their backslashes.

    Names that the user chose stay as they are, and so does whatever is wrong in another way.
    """
    options = [option for each in annotations for option in _options(each)]

    def within(origin: object) -> list[Any]:
        return [part for each in options if get_origin(each) is origin for part in get_args(each)]

    if isinstance(given, str):
        return _as_known(given, (choice for choice in within(Literal) if isinstance(choice, str)))
    if isinstance(given, list):
        return [respelled(item, *within(list)) for item in given]
    if not isinstance(given, dict):
        return given
    fields = _fields(options)
    table = {}
    for key, value in given.items():
        known = _as_known(key, fields)
        # A key given twice, in two cases, is left for the schema to refuse.
        key = key if known in given or known in table else known
        if key in fields and _is_path(key, value):
            value = value.translate(_ESCAPES)
        table[key] = respelled(value, *fields.get(key, within(dict)[1::2]))
    return table


def escaped_paths(given: Any) -> Iterator[str]:
    """A warning for each path whose backslashes `respelled` puts back."""
    for key, value in given.items() if isinstance(given, dict) else enumerate(given):
        if isinstance(value, dict | list):
            yield from escaped_paths(value)
        elif _is_path(str(key).lower(), value) and (path := value.translate(_ESCAPES)) != value:
            yield f"{key}: it is read as {path}, though a backslash is an escape in TOML. Use /."


def _is_path(key: str, value: object) -> bool:
    return isinstance(value, str) and bool(_PATH_KEY.fullmatch(key))


def _options(annotation: Any) -> Iterator[Any]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        for part in parts[:1] if origin is Annotated else parts:
            yield from _options(part)
    else:
        yield annotation


def _fields(options: list[Any]) -> dict[str, list[Any]]:
    """The keys of all the tables among the options, each with the types that it may have."""
    fields: dict[str, list[Any]] = {}
    for option in options:
        if isinstance(option, type) and issubclass(option, BaseModel):
            for name, field in option.model_fields.items():
                fields.setdefault(field.alias or name, []).append(field.annotation)
    return fields


def _as_known(word: str, known: Iterable[str]) -> str:
    return next((each for each in known if each.casefold() == word.casefold()), word)
