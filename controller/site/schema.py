"""The site file's tables, in the site's own units. Each checks what it can see by itself."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from controller.site.gateway_schema import CoordinatorTable, GatewayTable
from controller.site.land import CatchmentTable
from controller.site.limit_schema import LimitTable
from controller.site.link_schema import GateTable, OpeningTable, Pair, PumpTable, Size, WeirTable
from controller.site.model import LawName
from controller.site.outlet_schema import AnyOutletTable, BarrelTable
from controller.site.permit_schema import PermitTable
from controller.site.service_schema import (
    AlertTable,
    CommandsTable,
    HeartbeatTable,
    ScadaTable,
    SparkplugTable,
    TelemetryTable,
    WebTable,
)
from hal.config import Name, NonNegative, Number, Positive, Table
from hal.field.config import (
    ActuatorTable,
    AnyBasinSensorTable,
    AnyBatteryTable,
    AnyFlowGaugeTable,
    AnyTailwaterTable,
    BusTable,
    RainGaugeTable,
    SensorTable,
)
from hal.forecast.config import ForecastTable, StageForecastTable

MAX_BASINS = 200
MAX_GATES = 100


class BasinTable(Table):
    name: Name
    """Its name, which is that of its storage node in the SWMM model."""
    floor: Annotated[float, Field(ge=-100_000, le=100_000)]
    """The elevation of the floor. Unit: length."""
    full_depth: Size
    """The depth at the rim. Unit: length."""
    target_depth: NonNegative | None = None
    """The depth to hold, or 0 for a dry pond. A basin without one is left out of the error, and is
    steered gently to empty if it has a gate. Unit: length."""
    min_depth: NonNegative = 0.0
    """The lowest that any law may draw it. `check` warns of a wet pond without one, and `init`
    writes a third of the target. Unit: length."""
    high_depth: Positive | None = None
    """Where the flood guard starts. Under a spillway, a holding basin's default is 98% of the way
    from the target to the crest, but no higher than without the spillway. Unit: length.
    Default: 80% of the overflow level, or halfway to it from the target if that is higher."""
    flood_depth: Positive | None = None
    """Where it backs up out of a street's inlet, or floods anything else, if that is under the rim.
    Unit: length. Default: `full_depth`."""
    area: Annotated[list[Pair], Field(min_length=1)]
    """`[depth, water surface]` pairs from 0 to the rim, joined by straight lines. One pair means
    vertical walls. Unit: length, area."""
    catchment: NonNegative = 0.0
    """The area that sheds runoff straight into it: plan area times runoff coefficient.
    Unit: area. Default: from the `[[catchments]]` that drain to it, or else 0."""
    seepage: NonNegative = 0.0
    """What the water surface falls by in a day, to the ground and the air. Unit: rain per day."""
    runoff_lag_s: Annotated[float, Field(gt=0, le=86_400)] = 900.0
    """The time constant from rain to inflow, used with a rain gauge or a forecast. Default: from
    its `[[catchments]]`, or else 900."""
    level_noise: Positive | None = None
    """The least noise that a reading is taken to have. More is learnt from the readings.
    Unit: length. Default: 2 mm."""
    level_jump: Positive | None = None
    """The largest surprise that is believed without a second reading. Keep it above the sensor's
    step. Unit: length. Default: 3% of `full_depth`."""
    max_rise_per_hour: Positive | None = None
    """The fastest believable rise. Unit: length per hour. Default: 200 mm/h of rain with every
    inlet open, or floor to rim in 20 min if that is faster."""
    max_fall_per_hour: Positive | None = None
    """The fastest believable fall under any spillway's crest. Unit: length per hour. Default: twice
    what the gates and the other outlets can pass."""
    no_echo_depth: Number | None = None
    """The depth that the sensor gives when it hears no echo. It is never believed, so do not give 0
    for a dry pond. Unit: length."""
    failsafe_after_s: Annotated[float, Field(ge=0, le=7 * 86_400)] | None = None
    """The time without a level before its gates go to `failsafe_opening`. Default: 9,000, or 3,600
    if it holds storms."""
    hold_h: Annotated[float, Field(ge=0, le=720)] | None = None
    """How long to hold each storm after the inflow ends."""
    drain_within_h: Annotated[float, Field(gt=0, le=1440)] | None = None
    """How long after the inflow ends it must be back at its target. Without `hold_h`, the release
    is spread over this time. Default: 48 more than `hold_h`, if that is set."""
    hold_depth: NonNegative | None = None
    """The deepest that a storm is held. Its gates open to keep it under this, past any soft limit.
    Less gives a lower peak in a large storm, and removes less of the solids. Unit: length.
    Default: `high_depth`."""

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
        if self.hold_depth is not None and not self.holds:
            raise ValueError("hold_depth is for a basin that holds storms. Add hold_h.")
        if self.hold_depth is not None and self.hold_depth < (self.target_depth or 0):
            raise ValueError("hold_depth is below target_depth. Raise it, or leave it out.")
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


class ClimateTable(Table):
    annual_rain: Positive | None = None
    """It sets the design's mean inflow, and scales synthetic rain. Unit: rain. Default: 35 in."""
    variation: Annotated[float, Field(gt=0, le=1000)] = 11.0
    """The standard deviation of one period's rain, over its mean."""


class ControlTable(Table):
    law: LawName = "mpc"
    """The law that chooses the flows."""
    horizon_h: Annotated[float, Field(ge=24, le=48)] = 24.0
    """How far a forecast is read. The plan goes on from there until the site can have drained."""
    smoothing: Annotated[float, Field(ge=0.01, le=1e6)] = 150.0
    """The planner's penalty on changes of flow. More means fewer moves and a larger error."""
    forecast_safety_factor: Annotated[float, Field(ge=1, le=5)] = 1.25
    """The planner plans for this many times the forecast rain."""
    overflow_cost: Annotated[float, Field(ge=0, le=1000)] = 5.0
    """The volume of water let go for nothing that is as bad as one of overflow. It sets the room
    that is made for a forecast with members or probabilities."""
    storm_reserve_h: Annotated[float, Field(ge=0, le=24)] = 3.0
    """The planner keeps room for this much forecast runoff, as if the gates were to stay shut. 0
    turns that off."""
    learning: bool = True
    """Whether a basin that holds storms learns its gates' ratings, its catchment and its seepage,
    where the site file proves wrong."""
    solvers: Annotated[list[Literal["daqp", "ecos", "clarabel"]], Field(min_length=1)] = [
        "daqp",
        "ecos",
    ]
    """They are tried in order, and then the static gain. PIQP stands in for DAQP in the planner,
    and Clarabel for ECOS where that is not installed."""


class StateTable(Table):
    keep_days: Annotated[float, Field(gt=0, le=3660)] = 90.0
    """How much history to keep. It is turned into a number of cycles, so a wrong date deletes
    nothing. Unit: days."""


class SwmmTable(Table):
    model: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
    """The SWMM model, relative to the site file. Its node and link names must match the basins and
    gates."""


class SiteTable(Table):
    name: Name
    """The site's name."""
    units: Literal["us", "si"]
    """`"us"` is ft, ft², ft³/s and inches of rain. `"si"` is m, m², m³/s and mm of rain."""
    period_s: Annotated[int, Field(ge=1, le=3600)] = 180
    """The time between cycles. An opening stands that long, so at 900 and over a fast rise can
    carry a flow past a strict limit."""
    swmm: SwmmTable | None = None
    """The SWMM model, which only simulation needs."""
    catchments: Annotated[list[CatchmentTable], Field(max_length=5 * MAX_BASINS)] = []
    """The land, as a drainage report gives it. With these, a simulation needs no `[swmm]`."""
    basins: Annotated[list[BasinTable], Field(min_length=1, max_length=MAX_BASINS)]
    """The ponds, tanks and wells."""
    gates: Annotated[list[GateTable], Field(min_length=1, max_length=MAX_GATES)]
    """The orifices, weirs and pumps that stormgate moves."""
    outlets: Annotated[list[AnyOutletTable], Field(max_length=5 * MAX_BASINS)] = []
    """The openings that nothing moves."""
    barrels: Annotated[list[BarrelTable], Field(max_length=MAX_BASINS)] = []
    """The pipes that carry several gates and outlets, and limit them all."""
    limits: Annotated[list[LimitTable], Field(max_length=2 * MAX_GATES)] = []
    """Caps on the gates' flows, or on the flow at a place downstream."""
    permit: PermitTable | None = None
    """What the permit's report is judged by."""
    climate: ClimateTable = Field(default_factory=ClimateTable)
    """The rain that the design expects."""
    control: ControlTable = Field(default_factory=ControlTable)
    """The law and its tuning."""
    state: StateTable = Field(default_factory=StateTable)
    """The history."""
    forecast: ForecastTable | None = None
    """The source of rain forecasts."""
    tailwater_forecasts: Annotated[list[StageForecastTable], Field(max_length=20)] = []
    """The sources of predicted tides and rivers."""
    telemetry: TelemetryTable | None = None
    """The MQTT broker that is sent the state and the alarms."""
    sparkplug: SparkplugTable | None = None
    """The site as a Sparkplug B edge node."""
    web: WebTable | None = None
    """The live page."""
    scada: ScadaTable | None = None
    """The read-only Modbus server."""
    alerts: Annotated[list[AlertTable], Field(max_length=20)] = []
    """Who is told of alarms."""
    heartbeat: HeartbeatTable | None = None
    """A monitor that is told that the service is alive."""
    commands: CommandsTable = Field(default_factory=CommandsTable)
    """Commands from the page and over MQTT."""
    gateways: Annotated[list[GatewayTable], Field(max_length=MAX_GATES)] = []
    """With these, this is the file of a coordinator, which moves no gate itself."""
    coordinator: CoordinatorTable | None = None
    """With this, this is the file of one gateway in a watershed."""
    buses: dict[str, BusTable] = {}
    """The Modbus lines and MQTT brokers, by a name of your choice."""
    sensors: dict[str, AnyBasinSensorTable] = {}
    """Level sensors, by basin. A basin with a target, or at either end of a gate, needs one. Its
    value is the depth above the floor."""
    actuators: dict[str, ActuatorTable] = {}
    """Actuators, by gate. To run on equipment, every gate needs one."""
    tailwaters: dict[str, AnyTailwaterTable] = {}
    """Gauges of the water below gates that leave the site, by gate. The value is an elevation, on
    the floors' datum."""
    gauges: dict[str, AnyFlowGaugeTable] = {}
    """Gauges of the flow at places downstream, by the name of the limit."""
    rain_gauge: RainGaugeTable | None = None
    """A rain gauge."""
    barometer: SensorTable | None = None
    """The air's pressure in hPa, for `absolute` sensors. Its last value serves for 6 hours."""
    battery: AnyBatteryTable | None = None
    """The battery that the gateway and its gates run on."""

    @property
    def links(self) -> list[OpeningTable | WeirTable | PumpTable]:
        """The gates, and then each outlet as the orifice or the weir that it amounts to."""
        depths = {basin.name: basin.full_depth for basin in self.basins}
        return [*self.gates, *(way.plain(depths.get(way.source, 1.0)) for way in self.outlets)]
