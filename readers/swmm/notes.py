"""What an import assumed and what it left out, for the engineer to review."""

import textwrap
from collections.abc import Sequence

_WIDTH = 98
_MOST_NAMES = 10


class Notes:
    def __init__(self) -> None:
        self._items: dict[str, dict[str, None]] = {"Assumed": {}, "Left out": {}, "To check": {}}

    def assume(self, text: str) -> None:
        self._items["Assumed"][_capital(text)] = None

    def leave_out(self, text: str) -> None:
        self._items["Left out"][_capital(text)] = None

    def warn(self, text: str) -> None:
        self._items["To check"][text] = None

    def clear(self) -> None:
        for items in self._items.values():
            items.clear()

    def __str__(self) -> str:
        return "\n\n".join(
            "\n".join([f"{heading}:", *map(_bullet, items)])
            for heading, items in self._items.items()
            if items
        )


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(map(repr, names[:_MOST_NAMES])) + (f" and {more} more" if more > 0 else "")


def escaped(text: str) -> str:
    """With TOML's escapes for whatever a terminal or a comment cannot hold."""
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)


def _bullet(text: str) -> str:
    return textwrap.fill(escaped(text), _WIDTH, initial_indent="  - ", subsequent_indent="    ")


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
