"""The running parameters: versions, updates, saving and reloading."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.records import raw
from ...core.settings.config import Config, load_config
from ...core.settings.differences import CONFIGURED, LIVE, SAVED, Differences, differences
from ...core.settings.parameters import to_record
from ...core.settings.retirement import (
    last_defaults,
    retired_in_file,
    retired_numbers,
    retirement_warnings,
    without_retired,
)
from ...core.settings.schema import SCHEMA, lookup
from . import torque_cap
from .loosening import limits_among, loosened
from .requests import Refusal, Reply
from .saved import Saved, drop_saved, load_saved, read_last_limits, write_last_limits, write_saved


class Tuning:
    """Values change all together or not at all, and each change is one new version of `record`.

    `on_legs` says whether the motors are carrying the robot at present. `objection` takes the running values and new
    ones, and says why the present motion cannot have those, if it cannot.
    """

    def __init__(
        self,
        config: Config,
        persistent: bool,
        on_change: Callable[[dict[str, Any]], None] = lambda changes: None,
        on_legs: Callable[[], bool] = lambda: False,
        objection: Callable[[Mapping[str, Any], Mapping[str, Any]], str | None] = lambda old, new: None,
    ) -> None:
        self._config, self._persistent = config, persistent
        self._on_change, self._on_legs, self._objection = on_change, on_legs, objection
        self._writer = ThreadPoolExecutor(1, "save")  # a slow disk must not hold up an estop
        self._defaults = config.defaults()
        self._cap = torque_cap.TorqueCap(config.robot)
        self._saved = load_saved(config) if persistent else Saved({})
        self.values = config.values | self._saved.values
        self._retired = self._read_retired()
        # Warnings by name. Each stays until that limit is set again.
        self._loosened = loosened(read_last_limits(config) if persistent else {}, self.values, "the restart")
        self.just_loosened: list[str] = []
        self._unrecorded: list[str] = []
        self.version = 1
        self.record = to_record(self.values, self.version)
        self.last_change: dict[str, Any] = {}  # the details of a `params` event

    def differences(self) -> Differences:
        """The values that are not the defaults, each with its origin."""
        return differences(self._defaults, self._config.values, self._saved.values, self.values)

    def warnings(self) -> list[str]:
        """What is wrong with the parameters as they stand."""
        limits = [*self._cap_warnings(), *self._loosened.values(), *self._unrecorded]
        return [*self._config.warnings, *self._saved.warnings, *limits]

    def record_limits(self) -> None:
        """Write the limits in force to a file, in the background, for the next start to compare its own with."""
        config, values = self._config, dict(self.values)

        def job() -> None:
            try:
                write_last_limits(config, values)
                self._unrecorded = []
            except OSError as error:
                if limits_among(values) != limits_among(config.values | self._saved.values):
                    self._unrecorded = [f"a restart would undo the live limits without a warning: {error}"]

        if self._persistent:
            self._writer.submit(job)

    def notes(self) -> list[str]:
        """What may be meant, but deserves a look."""
        weak = None if self._cap_warnings() else self._cap.too_low_to_trot(self.values[torque_cap.NAME])
        return [*self._saved.notes, *filter(None, [weak])]

    def get(self) -> Reply:
        """The reply to `get_params`. It lists retired names too, though they have no effect."""
        values = {name: v.copy() if isinstance(v, list) else v for name, v in self.values.items()}
        return {"values": values | self._retired, "version": self.version, "differences": self.differences()}

    def set(self, values: Mapping[str, Any]) -> Reply:
        """Change live parameters. Others may be named only with the values that they have."""
        checked = {}
        # What `get` lists may be sent back without a warning.
        values = {name: v for name, v in values.items() if (name, v) not in self._retired.items()}
        for name, value in without_retired(values).items():
            parameter = lookup(name)
            value = (
                None if value is None and not parameter.live else parameter.check(value, self._config.robot)
            )
            if parameter.live:
                checked[name] = value
            elif value != self.values[name]:
                raise InputError(f"{name}: cannot change live; set it in the configuration file and restart")
        self._check_limits(checked)
        self._loosened = {name: text for name, text in self._loosened.items() if name not in checked}
        self._apply(checked, lambda name: LIVE)
        self._retired |= retired_numbers(values)
        warnings = retirement_warnings(values) + (self._cap_warnings() if torque_cap.NAME in values else [])
        return {"version": self.version, **({"warnings": warnings} if warnings else {})}

    def save(self) -> Future[Reply]:
        """Write the live values in the background."""
        config, values = self._config, dict(self.values)
        return self._rewrite(lambda: {"path": str(write_saved(config, values))}, "saved")

    def drop(self, names: Sequence[str]) -> Future[Reply]:
        """Forget some saved values, or by default all, in the background. The running ones stay."""
        config = self._config
        return self._rewrite(lambda: {"dropped": drop_saved(config, names)}, "dropped")

    def reload(self) -> list[str]:
        """Take the live values from the files again. Returns what else has changed, and needs a restart.

        `just_loosened` then has a warning for each limit that this has loosened.
        """
        old = self._config
        if old.path is None:
            raise Refusal("unavailable", "there is no configuration file to reload")
        new = load_config(old.path, old.robot)
        waiting = [name for name, p in SCHEMA.items() if not p.live and new.values[name] != old.values[name]]
        if robot := [name for name in waiting if name.startswith("robot.")]:
            raise InputError(
                f"{old.path}: {robot[0]}: the file now describes another robot; restart to use it"
            )
        new.values.update({name: old.values[name] for name in waiting})
        waiting += [table for table in ("driver", "gaits") if getattr(new, table) != getattr(old, table)]
        saved = load_saved(new) if self._persistent else Saved({})
        values = new.values | saved.values
        self._check_limits(values)
        self._config, self._saved = replace(old, values=new.values, warnings=new.warnings), saved
        looser = loosened(self.values, values, "the reload")
        kept = {name: text for name, text in self._loosened.items() if values[name] == self.values[name]}
        self._loosened, self.just_loosened = kept | looser, list(looser.values())
        self._apply(values, lambda name: SAVED if name in saved.values else CONFIGURED)
        self._retired = self._read_retired()
        return waiting

    def _read_retired(self) -> dict[str, float]:
        """The number of each retired name: from a file that was warned of it, or else its last default."""
        config, numbers = self._config, last_defaults(self._config.robot)
        if config.path and config.warnings:
            numbers |= retired_in_file(config.path)
        if warned := " ".join(self._saved.warnings):
            saved = retired_in_file(Path(config.values["control.saved_parameters"]))
            numbers |= {name: value for name, value in saved.items() if name in warned}
        return numbers

    def _cap_warnings(self) -> list[str]:
        weak = self._cap.too_low_to_stand(self.values[torque_cap.NAME])
        return [f"{weak}, unless it hangs from a hoist"] if weak else []

    def _check_limits(self, values: Mapping[str, Any]) -> None:
        """A hoisted robot wants a low cap, so one is refused only where it would drop the robot."""
        now = self.values[torque_cap.NAME]
        wanted = values.get(torque_cap.NAME, now)
        if wanted < now and self._on_legs() and (weak := self._cap.too_low_to_stand(wanted)):
            raise InputError(f"{weak}, and it is on its legs; send sit first")
        if self._on_legs() and (objection := self._objection(self.values, values)):
            raise InputError(objection)

    def _apply(self, values: Mapping[str, Any], origin: Callable[[str], str]) -> None:
        if changes := {name: value for name, value in values.items() if value != self.values[name]}:
            self.version += 1
            self.last_change = {
                "version": self.version,
                "values": changes,
                "previous": {name: self.values[name] for name in changes},
                "origins": {name: origin(name) for name in changes},
            }
            self.values |= changes
            record = to_record(self.values, self.version)
            record["seq"] = self.record["seq"]
            raw(self.record)[:] = raw(record)
            self._on_change(changes)
            if limits_among(changes):
                self.record_limits()

    def _rewrite(self, edit: Callable[[], Reply], done: str) -> Future[Reply]:
        if not self._persistent:
            raise Refusal(
                "unavailable", "only the daemon saves parameters; put them in the configuration file"
            )

        def job() -> Reply:
            try:
                reply = edit()
                self._saved = load_saved(self._config)
            except (OSError, InputError) as error:
                misnamed = done == "dropped" and isinstance(error, InputError)
                code = "bad_argument" if misnamed else "write_failed"
                return Refusal(code, f"the parameters were not {done}: {error}").reply
            return {"ok": True, **reply}

        return self._writer.submit(job)
