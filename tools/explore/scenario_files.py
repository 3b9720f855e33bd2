"""Writing a failure as a scenario file that `rollwalk sim` runs."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ...core.errors import InputError
from ...core.settings.config import Config
from ...core.settings.text import printable, read_toml
from .outcome import Failure
from .trial import Options, Trial


def file_name(label: str) -> str:
    return re.sub(r"[^\w-]+", "_", label)[-200:] + ".toml"


def write_robot(label: str, config: Config, parameters: Mapping[str, Any], folder: Path) -> str:
    """How the scenarios in `folder` name this robot. Changed parameters need a configuration of their own."""
    if not parameters:
        return str(config.path) if config.path else label
    tables: Options = read_toml(config.path) if config.path else {"robot": {"name": label}}
    given = [f"{name}.{key}" for name, table in tables.items() if isinstance(table, dict) for key in table]
    for name in (*given, *parameters):
        if name in parameters or isinstance(config.values.get(name), str):  # paths are absolute there
            section, _, key = name.partition(".")
            tables.setdefault(section, {})[key] = config.values.get(name, parameters.get(name))
    relative = Path("robots", file_name(label))
    _write(folder / relative, tomli_w.dumps(tables))
    return str(relative)


def write_scenario(path: Path, trial: Trial, failure: Failure, robot: str) -> None:
    """`robot` is a bundled name, or a configuration file as seen from the scenario's folder."""
    commands: list[Options] = [{"at": at, "twist": list(twist)} for at, twist in trial.twists]
    commands[0]["gait"] = trial.gait
    top = {
        "version": 1,
        "description": printable(f"{trial.kind}, seed {trial.seed}, at {failure.time:.1f} s: {failure.text}"),
        "robots": [robot],
        "duration": trial.duration,
        "falls": "overturn",
        "commands": commands,
        **trial.events,
        **({"checks": [failure.check]} if failure.check else {}),
    }
    _write(path, "\n".join([*_lines(top), "", "[world]", *_lines(trial.world), ""]))


def _lines(table: Options) -> list[str]:
    """TOML with a line for each entry of a list of tables, as the bundled scenarios are written."""
    lines = []
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            lines += [f"{key} = [", *(f"    {_inline(entry)}," for entry in value), "]"]
        else:
            lines.append(f"{key} = {_inline(value)}")
    return lines


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"out: cannot write {path}: {error.strerror}") from None
