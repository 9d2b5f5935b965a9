"""The site file's tables, in the site's own units. Each checks what it can see by itself."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from controller.site.link_schema import GateTable, OutletTable, Pair, Size
from controller.site.model import LawName
from controller.site.scada_schema import ScadaTable
from controller.site.service_schema import (
    AlertTable,
    CommandsTable,
    HeartbeatTable,
    TelemetryTable,
    WebTable,
)
from hal.config import Name, NonNegative, Number, Positive, Table
from hal.field.config import (
    ActuatorTable,
    AnyBasinSensorTable,
    BusTable,
    RainGaugeTable,
    SensorTable,
    WaterSensorTable,
)
from hal.forecast.config import ForecastTable

MAX_BASINS = 200
MAX_GATES = 100


class BasinTable(Table):
    name: Name
    floor: Annotated[float, Field(ge=-100_000, le=100_000)]
    full_depth: Size
    target_depth: NonNegative | None = None
    min_depth: NonNegative = 0.0
    high_depth: Positive | None = None
    flood_depth: Positive | None = None
    area: Annotated[list[Pair], Field(min_length=1)]
    catchment: NonNegative = 0.0
    runoff_lag_s: Annotated[float, Field(gt=0, le=86_400)] = 900.0
    level_noise: Positive | None = None
    level_jump: Positive | None = None
    max_rise_per_hour: Positive | None = None
    max_fall_per_hour: Positive | None = None
    no_echo_depth: Number | None = None
    failsafe_after_s: Annotated[float, Field(ge=0, le=7 * 86_400)] = 9000.0
    hold_h: Annotated[float, Field(ge=0, le=720)] | None = None
    drain_within_h: Annotated[float, Field(gt=0, le=1440)] | None = None

    @property
    def holds(self) -> bool:
        return bool(self.hold_h or self.drain_within_h)

    @model_validator(mode="after")
    def _hold_leaves_time_to_drain(self) -> Self:
        if self.drain_within_h and self.drain_within_h <= (self.hold_h or 0):
            raise ValueError(
                "drain_within_h is not more than hold_h, which leaves no time to drain. Raise it: "
                "both count from the end of the inflow."
            )
        return self

    @model_validator(mode="after")
    def _depths_are_in_order(self) -> Self:
        for key, depth in (("target_depth", self.target_depth), ("high_depth", self.high_depth)):
            if depth is not None and depth >= self.full_depth:
                raise ValueError(
                    f"{key} {depth:g} is not below the rim (full_depth {self.full_depth:g}). "
                    "Lower it: it is a depth above the floor, not an elevation."
                )
        if self.high_depth is not None and self.high_depth <= (self.target_depth or 0):
            raise ValueError("high_depth is not above target_depth. Raise it, or leave it out.")
        if self.flood_depth is not None:
            if self.flood_depth > self.full_depth:
                raise ValueError(
                    "flood_depth is above the rim. Lower it: it is a depth above the floor, not "
                    "an elevation."
                )
            if self.flood_depth <= (self.high_depth or self.target_depth or 0):
                key = "high_depth" if self.high_depth else "target_depth"
                raise ValueError(f"{key} is not below flood_depth. Lower {key}.")
        if self.min_depth > (self.target_depth or 0):
            raise ValueError("min_depth is above target_depth. Lower it, or leave it out.")
        return self

    @model_validator(mode="after")
    def _area_is_a_curve(self) -> Self:
        if any(low[0] >= high[0] for low, high in pairwise(self.area)):
            raise ValueError("area: the depths must rise. Write [depth, area] pairs, lowest first.")
        if self.area[0][0] != 0:
            raise ValueError("area must begin at depth 0. Write [depth, area] pairs, lowest first.")
        if len(self.area) > 1 and self.area[-1][0] < self.full_depth:
            raise ValueError(
                f"area ends at depth {self.area[-1][0]:g}, below the rim. "
                f"Add a point at full_depth ({self.full_depth:g})."
            )
        if any(area < 0.01 for _, area in self.area[1:] or self.area):
            raise ValueError("area is zero above the floor. Give the water surface at each depth.")
        return self


class LimitTable(Table):
    gates: Annotated[list[Name], Field(min_length=1)]
    max_flow: Positive
    strict: bool = False


class ClimateTable(Table):
    annual_rain: Positive | None = None
    variation: Annotated[float, Field(gt=0, le=1000)] = 11.0


class ControlTable(Table):
    law: LawName = "mpc"
    horizon_h: Annotated[float, Field(ge=24, le=48)] = 24.0
    smoothing: Annotated[float, Field(ge=0.01, le=1e6)] = 150.0
    forecast_safety_factor: Annotated[float, Field(ge=1, le=5)] = 1.25
    overflow_cost: Annotated[float, Field(ge=0, le=1000)] = 5.0
    storm_reserve_h: Annotated[float, Field(ge=0, le=24)] = 3.0
    solvers: Annotated[list[Literal["daqp", "ecos", "clarabel"]], Field(min_length=1)] = [
        "daqp",
        "ecos",
    ]


class StateTable(Table):
    keep_days: Annotated[float, Field(gt=0, le=3660)] = 90.0


class SwmmTable(Table):
    model: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]


class SiteTable(Table):
    name: Name
    units: Literal["us", "si"]
    period_s: Annotated[int, Field(ge=1, le=3600)] = 180
    swmm: SwmmTable | None = None
    basins: Annotated[list[BasinTable], Field(min_length=1, max_length=MAX_BASINS)]
    gates: Annotated[list[GateTable], Field(min_length=1, max_length=MAX_GATES)]
    outlets: Annotated[list[OutletTable], Field(max_length=5 * MAX_BASINS)] = []
    limits: Annotated[list[LimitTable], Field(max_length=2 * MAX_GATES)] = []
    climate: ClimateTable = Field(default_factory=ClimateTable)
    control: ControlTable = Field(default_factory=ControlTable)
    state: StateTable = Field(default_factory=StateTable)
    forecast: ForecastTable | None = None
    telemetry: TelemetryTable | None = None
    web: WebTable | None = None
    scada: ScadaTable | None = None
    alerts: Annotated[list[AlertTable], Field(max_length=20)] = []
    heartbeat: HeartbeatTable | None = None
    commands: CommandsTable = Field(default_factory=CommandsTable)
    buses: dict[str, BusTable] = {}
    sensors: dict[str, AnyBasinSensorTable] = {}
    actuators: dict[str, ActuatorTable] = {}
    tailwaters: dict[str, WaterSensorTable] = {}
    rain_gauge: RainGaugeTable | None = None
    barometer: SensorTable | None = None
