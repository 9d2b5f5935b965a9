"""Give a trial the devices of a modest site: slow sensors, late readings and relay valves."""

from random import Random

from hal.field.config import PlannedSensorTable
from sim.campaign.trial import Trial, with_tables
from sim.faults.pacing import Pace

_CHANCE = 0.2
_INTERVALS_S = (360, 900, 900, 1800, 3600)
_DELAYS_S = (180, 360, 900)


def with_field_devices(trial: Trial) -> Trial:
    """From a stream of its own, so that the seed keeps its site, its storms and its faults."""
    random, table = Random(f"devices {trial.seed}"), trial.site_file.table
    slow, late, relays = (random.random() < _CHANCE for _ in range(3))
    paces = {}
    for i in range(len(table.basins)):
        interval_s = random.choice((0, *_INTERVALS_S)) * slow
        delay_s = random.choice((0, *_DELAYS_S)) * late
        paces[i] = Pace(interval_s, delay_s, random.uniform(0, interval_s))
    sensors = {
        table.basins[i].name: PlannedSensorTable(interval_s=pace.interval_s)
        for i, pace in paces.items()
        if pace.interval_s
    }
    equipment, gates, speeds = trial.equipment, list(table.gates), {}
    for j, gate in enumerate(trial.site_file.site.gates):
        if relays and not (gate.stops_freely or gate.least_setting):
            if equipment.feedback and equipment.feedback[j]:
                speeds[j] = random.uniform(0.95, 1.05)
            elif gate.actuator.max_step == 1 and gate.actuator.failsafe in (0, 1):
                gates[j] = gates[j].model_copy(update={"on_off": True})
    position_delay_s = random.choice((0, *_DELAYS_S)) * (late and not speeds)
    drawn = {"slow sensors": slow, "late readings": late, "relay valves": relays}
    return trial._replace(
        site_file=with_tables(trial.site_file, sensors=sensors, gates=gates),
        traits=[*trial.traits, *filter(drawn.get, drawn)],
        equipment=equipment._replace(
            paces=paces, position_pace=Pace(delay_s=position_delay_s), relay_speeds=speeds
        ),
    )
