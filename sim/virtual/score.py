"""What truly happened at a virtual site, in the site's units."""

from typing import Any

from sim.model.world import World
from sim.report.summary import format_volume
from sim.study.recorder import Recorder


class Score:
    def __init__(self, world: World) -> None:
        self._world = world
        self._recorder = Recorder(world.site, world.engine, None)

    def add(self) -> None:
        """Record the control period that has just ended."""
        self._recorder.add(self._world.engine.depths(), self._world.positions)

    def as_json(self) -> dict[str, Any]:
        # The controller is another process, so nothing is known here of its cycles.
        run = self._recorder.finish(fallback_cycles=0, cycle_us_median=0, wall_s=0)
        units, metrics = self._world.site.units, run.metrics
        return {
            "hours": float(run.trace.time_s[-1]) / 3600,
            "rain_total": run.rain_total / units.rain.size,
            "mean_error": metrics.mean_error / units.length.size,
        } | {
            key: {name: value / unit.size for name, value in values.items()}
            for key, values, unit in (
                ("overflow", metrics.overflow, units.volume),
                ("peak_depth", metrics.peak_depth, units.length),
                ("final_depth", metrics.final_depth, units.length),
            )
        }

    def as_text(self) -> str:
        site, score = self._world.site, self.as_json()
        units, length = site.units, site.units.length.label
        return "\n".join(
            [
                f"{site.name}: {score['hours']:.4g} h, {score['rain_total']:,.2f} "
                f"{units.rain.label} of rain, mean error {score['mean_error']:.3f} {length}",
                *(
                    f"{name}: peak {score['peak_depth'][name]:.2f} {length}, "
                    f"final {score['final_depth'][name]:.2f} {length}, "
                    f"overflow {format_volume(volume)} {units.volume.label}"
                    for name, volume in score["overflow"].items()
                ),
            ]
        )
