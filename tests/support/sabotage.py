"""`python -m support.sabotage` is `rollwalk`, with stages that misbehave when a test says so.

The file that $SABOTAGE names holds "STAGE TRICK". The real stages run at all other times.
"""

import mmap
import os
import sys

SIZE = 64


def order(path, text=""):
    """Write the order in place, since running processes have the file mapped."""
    with open(os.open(path, os.O_RDWR | os.O_CREAT), "r+b") as file:
        file.write(text.encode().ljust(SIZE, b"\0"))


def _sabotaged(node, orders):
    from rollwalk.core.records import Status

    def make(robot):
        stage = node.make(robot)
        honest_step, prefix = stage.step, f"{node.name} ".encode()

        def step(*records):
            if orders[: len(prefix)] != prefix:
                return honest_step(*records)
            trick = orders[len(prefix) :].rstrip(b"\0")
            if trick == b"unsolved":
                stage.output["status"], stage.output["time"] = Status.FAILED, records[1]["time"]
                return None
            orders[:] = bytes(SIZE)  # the other tricks are played once
            honest_step(*records)
            if trick == b"raise":
                raise ZeroDivisionError("sabotaged")
            if trick == b"nan":
                stage.output["tau"][5] = float("nan")
            while trick == b"spin":
                pass
            return None

        stage.step = step
        return stage

    return node._replace(make=make)


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from rollwalk.cli.main import main
    from rollwalk.daemon import wiring

    with open(os.environ["SABOTAGE"], "r+b") as file:
        orders = mmap.mmap(file.fileno(), SIZE)
    wiring.NODES = tuple(_sabotaged(node, orders) for node in wiring.NODES)
    sys.exit(main())
