"""`rollwalk stop`: a controlled stop, which returns once the robot is down."""

import argparse
import sys

from ..client import NoReply, RequestError
from ..core.errors import InputError
from . import connection, estop

PATIENCE = 12.0  # s: braking and lying down take about four


def configure(parser: argparse.ArgumentParser) -> None:
    connection.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """An estop needs neither a sound configuration file nor keys, so it is the last resort."""
    try:
        with connection.connect(args) as client:
            client.stop("rollwalk stop")
            print(client.wait_for("stopped", PATIENCE)["mode"])
    except (InputError, NoReply, RequestError) as error:
        status = estop.run(args)
        print(f"warning: it was damped at once, since the controlled stop failed: {error}", file=sys.stderr)
        return status
    return 0
