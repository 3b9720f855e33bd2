"""Finding and opening the driver that a configuration names."""

import importlib
import sys
from typing import Any

from ..core.config import Config
from ..core.errors import InputError
from .interface import Driver

BUILT_IN = {"mujoco": "MujocoDriver", "unitree": "UnitreeDriver", "can": "CanDriver"}


def driver_class(config: Config) -> Any:
    """The class that `driver.kind` names. A plug-in's module may also lie beside the configuration file."""
    kind = config.driver["kind"]
    if kind in BUILT_IN:
        module, name = f"{__package__}.{kind}", BUILT_IN[kind]
    else:
        module, _, name = kind.partition(":")
        if not (name.isidentifier() and all(part.isidentifier() for part in module.split("."))):
            raise InputError(
                f"driver.kind: {kind!r} is not one of {', '.join(BUILT_IN)} or package.module:Class"
            )
        if config.path and (folder := str(config.path.resolve().parent)) not in sys.path:
            sys.path.append(folder)
    try:
        found = getattr(importlib.import_module(module), name)
    except InputError:
        raise
    except Exception as error:
        extra = isinstance(error, ImportError) and kind in ("unitree", "can")
        cure = f"; install rollwalk[{kind}]" if extra else ""
        raise InputError(f"driver.kind: cannot load {kind!r}: {explain(error)}{cure}") from None
    if missing := [method for method in ("read", "write", "close") if not hasattr(found, method)]:
        raise InputError(f"driver.kind: {kind!r} is not a driver: it lacks {', '.join(missing)}")
    return found


def open_driver(config: Config) -> Driver:
    """The configured driver, connected to its hardware."""
    kind, make = config.driver["kind"], driver_class(config)
    robot = (config.robot,) if kind in BUILT_IN else ()
    try:
        return make(list(config.robot.joint_names), dict(config.driver), *robot)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"driver {kind!r} cannot open: {explain(error)}") from None


def describe_driver(config: Config) -> list[str]:
    """Validate the driver's options without touching hardware, and describe its motor mapping."""
    describe = getattr(driver_class(config), "describe", None)
    return describe(list(config.robot.joint_names), dict(config.driver)) if describe else []


def explain(error: BaseException) -> str:
    """An exception from a driver, in one line."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
