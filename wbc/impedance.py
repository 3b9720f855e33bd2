"""What the motors do by themselves. Their own feedback needs no model of the contacts, and has no delay."""

import numpy as np

from ..core.numerics.jit import kernel
from ..core.numerics.linalg import add_scaled, add_square, cholesky, solve
from ..core.numerics.vectors import UP, Vec, clamp, cross, dot, limit, put, unit, vec
from ..core.records import TICK, Actuation, Schedule, State
from ..core.robot.contact import Wheel, leg_fixed_column, leg_fixed_velocity
from ..core.robot.dynamics import Terms
from .problem import Limits

TRUST = 0.04  # s over which the speeds that the solutions lead to give way to the measured ones
FURTHEST = 5.0  # rad/s between the two
HOLDING = 0.31  # of a leg's safe damping, with which its motors keep to the solution's speeds
FIRM = 0.63  # of that damping, for a leg that probes or is kept upright

# Probing:
PLUMB = 0.5  # share of its inward swing that is offset
SINKING = 0.23  # m/s


@kernel
def hold_speeds(state: State, limits: Limits, command: Actuation) -> None:
    """Each solution's accelerations add up to speeds, and the motors keep to those. So whatever the model lacks, be
    it friction, inertia or a contact, is resisted before the next command can come."""
    for j in range(16):
        ahead = (
            clamp(command.qd[j] - state.qd[j], -FURTHEST, FURTHEST)
            * (1.0 - TICK / TRUST)
            * command.whole_body
        )
        command.q[j], command.qd[j] = state.q[j], state.qd[j] + ahead
        command.kp[j], command.kd[j] = 0.0, HOLDING * limits.kd[j]


@kernel
def keep_upright(schedule: Schedule, limits: Limits, leg: int, stance: bool, command: Actuation) -> None:
    """Have a roll motor hold its standing leg upright, like a spring."""
    j, (angle, sense) = 4 * leg, limits.upright[leg]
    command.kd[j] = max(command.kd[j], FIRM * limits.kd[j])
    if stance:
        command.q[j], command.kp[j] = (
            angle - sense * schedule.attitude[1],
            schedule.roll_stiffness * limits.kp,
        )


@kernel
def probe(
    state: State, schedule: Schedule, terms: Terms, limits: Limits, wheel: Wheel, command: Actuation
) -> None:
    """Take a wheel that has not found the ground along with the robot, and down. The cascade still counts on its
    force, and so lets the robot fall toward it instead of being pushed over by the other legs."""
    moving = vec(state.com_velocity)
    left = cross(UP, unit(Vec(wheel.heading.x, wheel.heading.y, 0.0)))
    wanted = Vec(moving.x, moving.y, min(moving.z, 0.0) - SINKING) + vec(schedule.leg_velocity[wheel.leg])
    change = limit(wanted - leg_fixed_velocity(wheel), 2.0)
    j = 4 * wheel.leg
    roll, hip = leg_fixed_column(terms, wheel, 6 + j), leg_fixed_column(terms, wheel, 7 + j)
    # A wheel lies outside its roll joint, so the force that it finds no ground for swings it in under the trunk.
    if schedule.roll_stiffness:
        swing = -dot(roll, left) * roll.z * command.force[wheel.leg, 2] / (FIRM * limits.kd[j])
        change = change - PLUMB * swing * left
    speeds = in_joints(roll, hip, leg_fixed_column(terms, wheel, 8 + j), change, limits)
    for k in range(3):
        j = 4 * wheel.leg + k
        command.qd[j], command.kd[j] = state.qd[j] + speeds[k], FIRM * limits.kd[j]


@kernel
def in_joints(roll: Vec, hip: Vec, knee: Vec, motion: Vec, limits: Limits) -> Vec:
    """What a leg's three joints, with these columns of its Jacobian, must do for this motion of its wheel."""
    gram, answer, row = np.zeros((3, 3)), np.zeros(3), np.zeros(3)
    for axis in range(3):
        put(row, Vec(roll[axis], hip[axis], knee[axis]))
        add_square(gram, 1.0, row)
        add_scaled(answer, motion[axis], row)
        gram[axis, axis] += (0.1 * limits.leg_length) ** 2  # for a straight leg
    cholesky(gram, 3)
    solve(gram, answer)
    return vec(answer)
