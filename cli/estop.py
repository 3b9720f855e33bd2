"""`rollwalk estop`: the short way to say `rollwalk ctl estop`."""

import argparse

from ..client.stop import estop
from . import connection


def configure(parser: argparse.ArgumentParser) -> None:
    connection.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    print(estop(config=args.config, source=f"rollwalk {args.subcommand}", **connection.options(args))["mode"])
    return 0
