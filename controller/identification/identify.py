"""The paper's pipeline: records, N4SID, a passive plant, its static gain, and the checks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_discrete_are

from controller.design.balance import depth_outputs, head_map, reference_area
from controller.design.design import Design, passive_design
from controller.design.summary import held_depths
from controller.identification.data import FUTURE_STEPS, PAST_STEPS, split
from controller.identification.effects import gate_effects
from controller.identification.n4sid import Model, Windows, outputs_first
from controller.identification.poles import stable_model
from controller.identification.record import Record
from controller.identification.result import Identification as Identification
from controller.identification.validation import validate
from controller.site.model import Site
from controller.theory.plant import Array, Plant
from hal.errors import InputError

_MOST_STATES_PER_BASIN = 5
# As a share of the basin's depth.
_LARGEST_OFFSET = 0.1


def identify(site: Site, records: Sequence[Record], *, order: int | None = None) -> Identification:
    """Raises InputError, with the reason, for data or a model that must not be trusted."""
    orders = _orders(site, order)
    fitted, held_back, notes = split(site, records)
    model, pulled = _fit(site, fitted, orders)
    effects = gate_effects(site, model, fitted)
    try:
        design = passive_design("n4sid", site, identified_plant(site, model))
        design = replace(design, filter_gains=filter_gains(site, model))
    except ValueError as error:
        raise InputError(
            f"no controller can be designed on the identified model: {error}. "
            "Try another order or more data, or use the balance model."
        ) from error
    _refuse_missed_targets(site, design)
    return Identification(
        design=design,
        singular_values=model.singular_values,
        validation=validate(site, design, held_back),
        effects=effects,
        fitted_s=sum(map(len, fitted)) * site.period_s,
        notes=(*notes, *pulled),
    )


def _refuse_missed_targets(site: Site, design: Design) -> None:
    held, unit = held_depths(design, site), site.units.length
    for basin in (site.basins[i] for i in site.tracked if i in site.gated):
        if abs(held[basin.name] - basin.aim) > _LARGEST_OFFSET * basin.full_depth:
            raise InputError(
                f"on the identified model PGC would hold {basin.name} at "
                f"{held[basin.name] / unit.size:.2f} {unit.label}, far from its target of "
                f"{basin.aim / unit.size:.2f}. Use a record with more storms and a rain gauge, "
                "check annual_rain in the site file, or use the balance model."
            )


def _orders(site: Site, order: int | None) -> range:
    basins = len(site.basins)
    if order is None:
        # The steepest fall comes after the depths themselves, but each inflow needs a state too.
        return range(2 * basins, 3 * basins + 1)
    most = _MOST_STATES_PER_BASIN * basins
    if not basins <= order <= most:
        raise InputError(
            f"the order cannot be {order}: for this site it must be from {basins} (a state for "
            f"each basin) to {most}."
        )
    return range(order, order + 1)


def _fit(site: Site, records: Sequence[Record], orders: range) -> tuple[Model, list[str]]:
    for i, basin in enumerate(site.basins):
        if not any(np.ptp(record.depths[:, i]) for record in records):
            raise InputError(
                f"the depth of basin {basin.name} never changed, so it cannot be identified. "
                "Check its sensor, or use a record with more rain."
            )
    aims = [basin.aim for basin in site.basins]
    segments = [
        (-r.flows if r.rain is None else np.column_stack([-r.flows, r.rain]), r.depths - aims)
        for r in records
    ]
    windows = Windows(segments, PAST_STEPS, FUTURE_STEPS, [b.sensor.noise for b in site.basins])
    try:
        model, notes = stable_model(site, windows, orders)
        return outputs_first(model), notes
    except np.linalg.LinAlgError as error:
        raise InputError(
            "the data does not tell the model's states apart. Check that no two basins share a "
            "column of depths, or use a lower order."
        ) from error


def identified_plant(site: Site, model: Model) -> Plant:
    """The paper's plant, in SI and with w = [rain, 1].

    The model's inputs are minus each gate's flow, then the rain if it was recorded. Its first
    states are the depth errors.
    """
    order, gates = len(model.A), len(site.gates)
    B_u, B_rain = np.split(model.B, [gates], axis=1)
    constant = model.c
    if not B_rain.size:
        # The design needs a disturbance. The site file's catchments give its size, and the
        # data's mean inflow is kept.
        B_rain = np.zeros((order, 1))
        for i, basin in enumerate(site.basins):
            B_rain[i] = site.period_s * basin.catchment / reference_area(basin)
        constant = constant - site.climate.mean * B_rain[:, 0]
    C_h, standing_heads = head_map(site, order)
    return Plant.from_head_map(
        A=model.A,
        B_u=B_u,
        B_w=np.column_stack([B_rain, constant]),
        C_h=C_h,
        D_h=np.column_stack([np.zeros(gates), standing_heads]),
        C_y=depth_outputs(site, order),
        mu_w=np.array([site.climate.mean, 1.0]),
        S_w=np.diag([site.climate.variance, 0.0]),
    )


def filter_gains(site: Site, model: Model) -> Array:
    """The steady Kalman gain with rain as process noise, then, if rain was fitted, as an input."""
    innovations = model.innovation_covariance
    process = model.K @ innovations @ model.K.T
    # For a level that wanders, the share of an innovation that does not persist is sensor noise.
    passing = (1 - np.diag(model.K)) * np.diag(innovations)
    sensor = np.diag(np.maximum(passing, [basin.sensor.noise**2 for basin in site.basins]))
    B_rain = model.B[:, len(site.gates) :]
    gains = []
    ungauged = process + site.climate.variance * B_rain @ B_rain.T
    for Q in (ungauged, process) if B_rain.size else (ungauged,):
        P = solve_discrete_are(model.A.T, model.C.T, 0.5 * (Q + Q.T), sensor)
        gains.append(np.linalg.solve(model.C @ P @ model.C.T + sensor, model.C @ P).T)
    return np.array(gains)
