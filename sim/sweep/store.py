"""Finished runs on disk, each under its fingerprint, for a stopped sweep to resume from."""

from pathlib import Path

from pydantic import ConfigDict, TypeAdapter, ValidationError

from hal.files import replacing, require_folder
from sim.sweep.job import Outcome

# JSON, since opening a pickle from someone else's folder would run their code.
_OUTCOME = TypeAdapter(Outcome, config=ConfigDict(ser_json_inf_nan="constants"))


class Store:
    def __init__(self, out: Path) -> None:
        self._folder = out / "runs"
        require_folder(self._folder)

    def load(self, fingerprint: str) -> Outcome | None:
        """None for a damaged file too: that run is done again."""
        try:
            return _OUTCOME.validate_json(self._path(fingerprint).read_bytes())
        except (OSError, ValidationError):
            return None

    def save(self, fingerprint: str, outcome: Outcome) -> None:
        with replacing(self._path(fingerprint)) as file:
            file.write(_OUTCOME.dump_json(outcome).decode())

    def _path(self, fingerprint: str) -> Path:
        return self._folder / f"{fingerprint}.json"
