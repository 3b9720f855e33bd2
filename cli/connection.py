"""The options with which any subcommand finds a running daemon."""

from __future__ import annotations

import argparse
import os
from collections.abc import Mapping
from typing import Any

from ..client import Client
from ..core.errors import InputError
from ..core.settings.endpoints import control_values
from ..core.settings.schema import check_version, errors_from
from ..core.settings.text import read_toml

OPTIONS = ("endpoint", "key", "server_key", "timeout")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """They may be added to a parser and to its subparsers alike."""
    group = parser.add_argument_group("connection", argument_default=argparse.SUPPRESS)
    group.add_argument("--endpoint", help="the daemon's address; else from --config, or $ROLLWALK_ENDPOINT")
    group.add_argument("--key", metavar="FILE", help="your secret CURVE key; else $ROLLWALK_KEY")
    group.add_argument(
        "--server-key", metavar="FILE", help="the daemon's public key; else $ROLLWALK_SERVER_KEY"
    )
    group.add_argument("--timeout", type=float, metavar="SECONDS", help="for each reply (default: 2)")


def options(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    return {name: getattr(args, name) for name in OPTIONS if name in args}


def connect(args: argparse.Namespace) -> Client:
    """A client of the daemon that the options name. Only the `[control]` table of `--config` is read."""
    endpoint = getattr(args, "endpoint", None)
    if not endpoint and args.config:
        tables = read_toml(args.config)
        with errors_from(args.config):
            check_version(tables)
            if not isinstance(table := tables.get("control", {}), Mapping):
                raise InputError("control: must be a table, written [control]")
            endpoint = control_values(table, args.config.absolute().parent)["control.endpoint"]
        endpoint = endpoint.replace("tcp://*:", "tcp://127.0.0.1:").replace("tcp://lo:", "tcp://127.0.0.1:")
    return Client(
        endpoint,
        getattr(args, "timeout", 2.0),
        key=getattr(args, "key", os.environ.get("ROLLWALK_KEY")),
        server_key=getattr(args, "server_key", os.environ.get("ROLLWALK_SERVER_KEY")),
    )
