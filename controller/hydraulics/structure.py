"""What moves water, as the estimator, the laws and the safety rules know it."""

from collections.abc import Sequence
from typing import Protocol

Span = tuple[float, float]
"""The settings from a lowest to a highest."""

ANY_SETTING = ((0.0, 1.0),)
OPEN_OR_SHUT = ((0.0, 0.0), (1.0, 1.0))


class Structure(Protocol):
    """An orifice, a weir or a pump: anything with a setting from 0 (shut) to 1 (its most).

    `upstream` and `downstream` are the water's height over the crest on each side. Its flow must
    rise with the setting, but need not with the head. It is a frozen dataclass, since a design
    file records its fields.
    """

    def flow(self, setting: float, upstream: float, downstream: float, /) -> float:
        """Negative when it runs backwards."""

    def setting_for(self, flow: float, upstream: float, downstream: float, /) -> float:
        """The least that passes the flow, and never one that passes more. 1 if none can."""

    def idle_setting(self, upstream: float, /) -> float:
        """Where it rests to pass nothing under that head. A weir need only clear the water."""

    def rated(self, share: float, /) -> "Structure":
        """The same, were it to pass that share of its flow."""

    @property
    def settings(self) -> Sequence[Span]:
        """Those that exist. An on-off valve has two spans of one setting each."""

    @property
    def height(self) -> float:
        """Under this head, its capacity falls away with the water."""

    @property
    def free_fall(self) -> bool:
        """Whether the water below has no effect, however high it stands."""

    @property
    def lifts(self) -> bool:
        """Whether it drives water uphill."""

    @property
    def noun(self) -> str:
        """What an operator calls it."""

    def runs_at(self, setting: float | None, /) -> bool:
        """Whether a motor stays on at that setting."""

    def needs_a_start(self, last: float | None, setting: float, /) -> bool:
        """Whether a change from the one setting to the other starts its motor."""

    def sill(self, downstream: float, /) -> float:
        """The head down to which it can drain a basin."""


class Gravity:
    """What is alike in every structure through which water only falls."""

    __slots__ = ()

    @property
    def lifts(self) -> bool:
        return False

    @property
    def noun(self) -> str:
        return "gate"

    def runs_at(self, _setting: float | None, /) -> bool:
        return False

    def needs_a_start(self, _last: float | None, _setting: float, /) -> bool:
        return True

    def sill(self, downstream: float, /) -> float:
        return max(downstream, 0.0)
