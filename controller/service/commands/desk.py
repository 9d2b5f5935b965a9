"""The one path that every command takes. Any thread may submit, and none of it raises.

A command is JSON with `id`, `expires`, `action` and that action's fields: see `schema`. Times are
RFC 3339 text. `expires` and `issued` are real time; `until` is the time that the state shows.
"""

from pathlib import Path

from controller.service.alarms import Alarm
from controller.service.commands.audit import Audit
from controller.service.commands.file import CommandFile
from controller.service.commands.freshness import Freshness
from controller.service.commands.inbox import Inbox
from controller.service.commands.meaning import meaning_of
from controller.service.commands.proof import SecretCheck, check_signature, unpacked
from controller.service.commands.reply import Refusal, RefusedError, Reply
from controller.service.commands.schema import Command, id_in, parse
from controller.service.happenings import Happening, happened
from controller.service.record import CycleRecord
from controller.site.model import Site
from hal.clock import Clock

__all__ = ["CommandDesk", "Refusal", "Reply"]

_DISABLED = "Remote commands are off. Set remote = true and a secret under [commands]."
_BROKER = "mqtt"


class CommandDesk:
    def __init__(self, site: Site, secret: str | None, folder: Path | None, clock: Clock) -> None:
        """Without a secret, only local commands are taken."""
        file = CommandFile(folder, clock)
        self.remote_enabled = secret is not None
        self.inbox = Inbox(clock)
        self._site, self._secret, self._clock = site, secret, clock
        self._secret_check = SecretCheck(secret, clock) if secret else None
        self._freshness = Freshness(file, clock)
        self._audit = Audit(file, clock, secret)
        self._alarms: tuple[Alarm, ...] = ()

    def submit_signed(self, payload: bytes, *, retained: bool) -> Reply:
        """Take an envelope from the broker, as `proof.signed` makes it."""
        text = payload
        try:
            if self._secret is None:
                raise RefusedError(Refusal.DISABLED, _DISABLED)
            text, signature = unpacked(payload)
            check_signature(text, signature, self._site.name, self._secret)
        except RefusedError as error:
            return self._turn_away(text, _BROKER, error)
        return self._consider(text, _BROKER, overheard=True, retained=retained)

    def submit_with_secret(self, body: bytes, secret: str | None, origin: str) -> Reply:
        """Take a command from the page. `origin` is the client's address, without its port."""
        try:
            if self._secret_check is None:
                raise RefusedError(Refusal.DISABLED, _DISABLED)
            self._secret_check.check(secret, origin)
        except RefusedError as error:
            return self._turn_away(body, f"page {origin}", error)
        return self._consider(body, f"page {origin}")

    def submit_local(self, body: bytes, user: str) -> Reply:
        """Take a command from someone whom the file permissions have let in."""
        return self._consider(body, f"local {user}")

    def note_cycle(self, record: CycleRecord) -> None:
        self._alarms = record.alarms + record.unacknowledged

    def close(self) -> None:
        self._audit.close()

    def _happening(self, command: Command, origin: str, sentence: str) -> Happening:
        who = f"{command.by} ({origin})" if command.by else origin
        text = f"{sentence} Reason: {command.reason}" if command.reason else sentence
        if self._secret:
            who, text = (each.replace(self._secret, "[secret]") for each in (who, text))
        subject = getattr(command, "gate", None) or getattr(command, "basin", "")
        return happened(self._clock.utc(), "command", text, subject or "", who)

    def _turn_away(self, text: bytes, origin: str, error: RefusedError) -> Reply:
        reply = Reply(id_in(text), False, error.refusal, str(error))
        self._audit.note(origin, "", reply, genuine=False)
        return reply

    def _consider(
        self, text: bytes, origin: str, *, overheard: bool = False, retained: bool = False
    ) -> Reply:
        """`overheard` is whether someone without the secret could send the same again."""
        genuine, shown = not overheard, ""
        try:
            command = parse(text)
            shown = command.model_dump_json(exclude_unset=True, exclude={"id"})
            # Even a refused command uses up its id, or it could be replayed once it is valid.
            remembered = self._freshness.claim(command)
            genuine = True
            if retained:
                raise RefusedError(Refusal.REPEATED, "It was retained. Publish without retain.")
            self._freshness.check_times(command, needs_issued=overheard and not remembered)
            meaning = meaning_of(command, self._site, self._alarms, self._clock.utc())
        except RefusedError as error:
            reply = Reply(id_in(text), False, error.refusal, str(error))
        else:
            self.inbox.put(meaning, self._happening(command, origin, meaning.sentence))
            reply = Reply(command.id, True, None, meaning.sentence)
        self._audit.note(origin, shown, reply, genuine=genuine)
        return reply
