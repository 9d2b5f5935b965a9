"""The site file's [[gates]] and [[outlets]], in the site's own units."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from controller.hydraulics.weir import WeirType
from hal.config import Fraction, Name, NonNegative, Number, Positive, Table

Size = Annotated[float, Field(ge=0.001, le=10_000)]
Pair = Annotated[list[NonNegative], Field(min_length=2, max_length=2)]
_Seconds = Annotated[float, Field(ge=0, le=7200)]
_Starts = Annotated[int, Field(ge=4, le=3600)]


class LinkTable(Table):
    name: Name
    source: Name = Field(alias="from")
    to: Name | None = None
    tailwater: Number | None = None
    offset: NonNegative = 0.0


class _GravityTable(LinkTable):
    flap: bool = False
    free_fall: bool = False

    @model_validator(mode="after")
    def _has_one_tailwater(self) -> Self:
        if self.to is not None and self.tailwater is not None:
            raise ValueError("it has both `to` and `tailwater`. Keep `to` if it ends in a basin.")
        if self.free_fall and self.tailwater is not None:
            raise ValueError("`tailwater` has no effect with `free_fall`. Remove one of them.")
        return self


class OpeningTable(_GravityTable):
    mount: Literal["side", "bottom"] = "side"
    shape: Literal["rectangular", "circular"]
    height: Size
    width: Size | None = None
    discharge_coefficient: Annotated[float, Field(ge=0.01, le=1.5)] = 0.65

    @model_validator(mode="after")
    def _has_its_sizes(self) -> Self:
        if self.shape == "rectangular" and self.width is None:
            raise ValueError("a rectangular opening needs a width. Add it.")
        if self.shape == "circular" and self.width not in (None, self.height):
            raise ValueError("a circular opening's height is its diameter. Remove the width.")
        return self


class OutletTable(OpeningTable):
    spillway: bool = False


def _stop_opening(given: object) -> object:
    if given not in ("failsafe", "hold") and not (
        isinstance(given, int | float) and 0 <= given <= 1
    ):
        raise ValueError('it should be "failsafe", "hold", or an opening from 0 to 1.')
    return given


class _MovingTable(Table):
    travel_s: _Seconds = 60.0
    deadband: Annotated[float, Field(ge=0, le=0.5)] = 0.05
    starts_per_hour: _Starts = 30
    failsafe_opening: Fraction = 1.0
    stop_opening: Annotated[
        Fraction | Literal["failsafe", "hold"], BeforeValidator(_stop_opening)
    ] = "failsafe"
    watchdog_s: Annotated[float, Field(gt=0, le=86_400)] | None = None

    def _require_settings(self, least: float, fix: str) -> None:
        for key in ("failsafe_opening", "stop_opening"):
            if not isinstance(given := getattr(self, key), str) and 0 < given < least:
                raise ValueError(f"it has no setting of {given:g} for its {key}. {fix}")


class _ValveTable(_MovingTable):
    min_opening: Annotated[float, Field(ge=0, le=0.5)] = 0.01
    max_step: Annotated[float, Field(ge=0.01, le=1)] = 1.0
    on_off: bool = False

    @model_validator(mode="after")
    def _can_reach_its_settings(self) -> Self:
        if self.max_step < (1 if self.on_off else self.min_opening):
            least = "a full stroke, and it is on_off" if self.on_off else "min_opening"
            raise ValueError(f"max_step is less than {least}. Raise it.")
        self._require_settings(float(self.on_off), "Give 0 or 1.")
        return self


class OrificeTable(_ValveTable, OpeningTable):
    kind: Literal["orifice"] = "orifice"


class WeirTable(_ValveTable, _GravityTable):
    kind: Literal["weir"]
    type: WeirType = "transverse"
    height: Size
    width: Size
    discharge_coefficient: Annotated[float, Field(ge=0.01, le=10)] | None = None
    side_slope: Annotated[float, Field(ge=0, le=1000)] = 0.0
    end_coefficient: Annotated[float, Field(ge=0, le=10)] | None = None
    end_contractions: Annotated[int, Field(ge=0, le=2)] = 0
    surcharges: bool = True

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        if self.side_slope and self.type != "trapezoidal":
            raise ValueError('side_slope goes with type = "trapezoidal". Remove it.')
        if self.end_contractions and self.type not in ("transverse", "sideflow"):
            raise ValueError(f"a {self.type} weir has no end_contractions. Remove them.")
        return self


class PumpTable(_MovingTable, LinkTable):
    kind: Literal["pump"]
    curve: Annotated[list[Pair], Field(min_length=1)]
    curve_by: Literal["lift", "depth"] = "lift"
    stepped: bool = False
    min_speed: Annotated[Positive, Field(le=1)] = 1.0
    affinity_laws: bool = False
    cuts_out: bool = False
    min_run_s: _Seconds = 300.0
    min_rest_s: _Seconds = 300.0
    travel_s: _Seconds = 0.0
    starts_per_hour: _Starts = 10
    failsafe_opening: Fraction = 0.0

    @model_validator(mode="after")
    def _has_a_curve(self) -> Self:
        if any(low[0] >= high[0] for low, high in pairwise(self.curve)):
            raise ValueError(
                f"curve: write [{self.curve_by}, flow] pairs, the least {self.curve_by} first."
            )
        if not any(flow for _, flow in self.curve):
            raise ValueError("curve: every flow is zero. Give the pump's flows.")
        if self.affinity_laws and self.curve_by != "lift":
            raise ValueError('affinity_laws go with curve_by = "lift". Remove one.')
        return self

    @model_validator(mode="after")
    def _is_never_left_to_run_dry(self) -> Self:
        self._require_settings(self.min_speed, "Give 0, or min_speed to 1.")
        if not self.cuts_out and (
            self.failsafe_opening or self.stop_opening not in ("failsafe", 0)
        ):
            raise ValueError(
                "a pump that is left on would run dry. Remove failsafe_opening and stop_opening, "
                "or set cuts_out = true if a low-level switch of its own stops it."
            )
        return self


def _kind(given: object) -> object:
    return (
        given.get("kind", "orifice")
        if isinstance(given, dict)
        else getattr(given, "kind", "orifice")
    )


GateTable = Annotated[
    Annotated[OrificeTable, Tag("orifice")]
    | Annotated[WeirTable, Tag("weir")]
    | Annotated[PumpTable, Tag("pump")],
    Discriminator(
        _kind,
        custom_error_type="gate_kind",
        custom_error_message='kind should be "orifice", "weir" or "pump"',
    ),
]
