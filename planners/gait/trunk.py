"""The height, pitch and roll that the base is to have.

On level footing the trunk lies along the terrain plane, in the operator's posture. Among edges and drops the ground is
no plane, and the pose is the one that leaves each leg most room. With e a leg's length from hip to wheel, it minimises

    sum of (e - e_stance)^2 + STIFF (e beyond its comfortable range)^2, in leg lengths, plus a cost for tilting.
"""

from math import exp, sqrt

import numpy as np

from ...core.numerics.euler import base_axes, parallel_to
from ...core.numerics.jit import kernel
from ...core.numerics.linalg import add_scaled, add_square, cholesky, solve
from ...core.numerics.vectors import LEFT, ZERO, Vec, clamp, cross, dot, put, rotate, vec, yawed
from ...core.records import CRESTING, EDGES, LEVEL, SCALING, SLIDING, Intent, Schedule, State
from ...core.settings.sections.gait import GaitParameters
from .memory import Geometry, Memory

STIFF = 30.0
POSE_LAG, RETURN_LAG = 0.03, 0.2  # s, of following the best pose, and of going back to the plane
ROLL_LAG = 0.1  # s: a roll that followed sooner would rock the trunk in time with the stairs
LOWEST = 0.25  # leg lengths below the default, for a posture
STEEPEST = 0.25  # rad of a posture's pitch or roll
POSTURE_RATE = 0.5  # leg lengths, or rad, in a second
GENTLE = 0.08  # sine of a sideways slope
SIDE_CROUCH = 0.2  # leg lengths, for each unit beyond that
LEANING = 0.22  # share of its roll joints' range that a sideways slope may take up
FOLDED = 0.55  # leg lengths: a shorter leg is uncomfortable
RESERVE = 0.062  # leg lengths short of its longest, likewise
PITCHING = 0.11  # weight of pitch squared
ROLLING = 0.55  # weight of roll squared; among drops the trunk stays upright
MOST_PITCH = 0.68  # rad, past which it is stiff
MOST_ROLL = 0.36  # rad, likewise


@kernel
def pose_trunk(
    p: GaitParameters,
    memory: Memory,
    intent: Intent,
    state: State,
    schedule: Schedule,
    geometry: Geometry,
    dt: float,
) -> None:
    plane, length = parallel_to(vec(state.terrain_normal), state.euler[0]), geometry.leg_length
    middle = vec(state.position) + rotate(state.rotation, vec(geometry.middle))
    if schedule.footing in (LEVEL, SLIDING):
        put(memory.pose, Vec(middle.z, state.euler[1], state.euler[2]))
    else:
        _suit_legs(p, memory, state, schedule, geometry, middle, 1.0 - exp(-dt / POSE_LAG))
    if schedule.footing == LEVEL:
        put(memory.adjustment, exp(-dt / RETURN_LAG) * vec(memory.adjustment))
    else:
        com = state.com[2] + geometry.com_share * (memory.pose[0] - middle.z) - state.terrain_point[2]
        put(memory.adjustment, Vec(com - geometry.height, memory.pose[1] - plane.y, memory.pose[2] - plane.z))

    posture = _within_reach(vec(intent.posture), geometry) if schedule.footing == LEVEL else ZERO
    for axis in range(3):
        step = POSTURE_RATE * dt * (length if axis == 0 else 1.0)
        schedule.posture[axis] += clamp(posture[axis] - schedule.posture[axis], -step, step)
    raised = memory.adjustment[0] + geometry.com_share * schedule.posture[0]
    if schedule.footing in (LEVEL, SLIDING):  # across a slope, the lower legs need reach to spare for a step
        across = -dot(vec(state.ground_normal), yawed(LEFT, state.euler[0]))
        raised -= SIDE_CROUCH * length * max(abs(across) - GENTLE, 0.0)
        spare = (
            LEANING * geometry.roll_range
        )  # and their roll joints need room, so the trunk stays more upright
        plane = Vec(plane.x, plane.y, plane.z - across + clamp(across, -spare, spare))
    if not schedule.moving:  # so that whole-body control takes over the tilt that it finds
        put(memory.adjustment, Vec(0.0, state.euler[1] - plane.y, state.euler[2] - plane.z))
    schedule.height = max(0.3 * length, geometry.height + raised)
    schedule.attitude[0] = plane.y + memory.adjustment[1] + schedule.posture[1]
    schedule.attitude[1] = plane.z + memory.adjustment[2] + schedule.posture[2]


@kernel
def _within_reach(posture: Vec, geometry: Geometry) -> Vec:
    """No leg is stretched or folded too far. Height gives way first, and then the tilt."""
    pitch, roll = clamp(posture.y, -STEEPEST, STEEPEST), clamp(posture.z, -STEEPEST, STEEPEST)
    up, down = 0.94 * geometry.longest - geometry.standing, (LOWEST + 0.2) * geometry.leg_length
    swing = abs(pitch) * geometry.default[0, 0] + abs(roll) * geometry.default[0, 1]
    share = min(1.0, 0.5 * (up + down) / max(swing, 1e-9))
    highest, lowest = up - share * swing, max(share * swing - down, -LOWEST * geometry.leg_length)
    return Vec(clamp(posture.x, lowest, highest), share * pitch, share * roll)


@kernel
def _suit_legs(
    p: GaitParameters,
    memory: Memory,
    state: State,
    schedule: Schedule,
    geometry: Geometry,
    middle: Vec,
    share: float,
) -> None:
    """Take a share of one Gauss-Newton step. A climbing wheel counts where it is, and any other on its ground."""
    pose, length = memory.pose, geometry.leg_length
    usual = geometry.standing + (p.climb_rise if schedule.footing == EDGES else -p.descent_crouch)
    x, y, z = base_axes(Vec(state.euler[0], pose[1], pose[2]))
    form, step, row = np.zeros((3, 3)), np.zeros(3), np.zeros(3)
    for leg in range(4):
        ground = state.wheel_ground[leg, 2]
        if schedule.edge[leg] in (SCALING, CRESTING):
            ground = max(ground, min(schedule.ledge[leg, 2], state.wheel_position[leg, 2]))
        wheel = Vec(state.wheel_centre[leg, 0], state.wheel_centre[leg, 1], ground + geometry.wheel_radius)
        arm = geometry.hips[leg, 0] * x + geometry.hips[leg, 1] * y + geometry.hips[leg, 2] * z
        away = Vec(middle.x, middle.y, pose[0]) + arm - wheel
        e = sqrt(max(dot(away, away) - geometry.offset**2, 0.01 * length**2))
        pitching, rolling = cross(yawed(LEFT, state.euler[0]), arm), cross(x, arm)
        put(row, 1.0 / (e * length) * Vec(max(away.z, 0.3 * e), dot(away, pitching), dot(away, rolling)))
        beyond = e - clamp(e, FOLDED * length, geometry.longest - RESERVE * length)
        add_square(form, 1.0 + (STIFF if beyond else 0.0), row)
        add_scaled(step, -(e - usual + STIFF * beyond) / length, row)
    rolling_weight = ROLLING if schedule.footing == EDGES else STIFF
    for axis, weight, most in ((1, PITCHING, MOST_PITCH), (2, rolling_weight, MOST_ROLL)):
        beyond = pose[axis] - clamp(pose[axis], -most, most)
        form[axis, axis] += weight + (STIFF if beyond else 0.0)
        step[axis] -= weight * pose[axis] + STIFF * beyond
    cholesky(form, 3)
    solve(form, step)
    step[2] *= POSE_LAG / ROLL_LAG
    add_scaled(pose, share, step)
