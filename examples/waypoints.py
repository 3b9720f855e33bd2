"""Visit waypoints, given in metres from where the robot stands: x ahead, y to its left.

Start `rollwalk run`, then: python waypoints.py 2,0 2,2 0,0
An operator in `rollwalk teleop` overrides this program for as long as they hold a key.
"""

import argparse
import cmath
import math
import sys

from rollwalk.client import Client, NoReply, RequestError, Stream

SPEED = 0.8  # m/s
TURN = 0.8  # rad/s
ARRIVED = 0.15  # m


def pose(stream: Stream) -> tuple[complex, complex]:
    """The estimated position as x + iy, and the heading as a unit number."""
    status = stream.read(timeout=5.0)
    if status is None:
        raise NoReply("the telemetry has stopped")
    return complex(*status["pose"]["position"][:2]), cmath.rect(1.0, status["pose"]["yaw"])


def go_to(goal: complex, client: Client, stream: Stream) -> None:
    """Turn toward the goal, and go faster the better the robot faces it."""
    while True:
        position, heading = pose(stream)
        distance, bearing = cmath.polar((goal - position) / heading)
        if distance < ARRIVED:
            return
        speed = min(SPEED, distance + 0.1) * max(0.0, math.cos(bearing)) ** 3
        client.twist(vx=speed, wz=max(-TURN, min(TURN, 2.0 * bearing)), source="waypoints")


def point(text: str) -> complex:
    x, y = map(float, text.split(","))
    return complex(x, y)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("waypoints", nargs="+", type=point, metavar="X,Y", help="put -- before a negative X")
    parser.add_argument("--endpoint")
    args = parser.parse_args()
    with Client(args.endpoint) as client:
        client.stand()
        client.wait_for("active")
        with client.telemetry(rate=20) as stream:
            origin, ahead = pose(stream)
            for waypoint in args.waypoints:
                go_to(origin + ahead * waypoint, client, stream)
                print(f"reached {waypoint.real:g},{waypoint.imag:g}")
        client.sit()
        client.wait_for("idle")


if __name__ == "__main__":
    try:
        main()
    except (NoReply, RequestError) as error:
        sys.exit(str(error))
