"""The height, pitch and roll that the base is to have: along the terrain plane, in the operator's posture."""

from math import exp

from ...core.numerics.euler import parallel_to
from ...core.numerics.jit import kernel
from ...core.numerics.vectors import ZERO, Vec, clamp, put, vec
from ...core.records import Intent, Schedule, State
from .memory import Geometry, Memory

TAKING_OVER = 0.2  # s in which whole-body control leaves the tilt that it found
LOWEST = 0.25  # leg lengths below the default, for a posture
STEEPEST = 0.25  # rad of a posture's pitch or roll
POSTURE_RATE = 0.5  # leg lengths, or rad, in a second


@kernel
def pose_trunk(
    memory: Memory, intent: Intent, state: State, schedule: Schedule, geometry: Geometry, dt: float
) -> None:
    plane, length = parallel_to(vec(state.terrain_normal), state.euler[0]), geometry.leg_length
    posture = ZERO if memory.advice.uneven else within_reach(vec(intent.posture), geometry)
    for axis in range(3):
        step = POSTURE_RATE * dt * (length if axis == 0 else 1.0)
        schedule.posture[axis] += clamp(posture[axis] - schedule.posture[axis], -step, step)
    pose = Vec(geometry.height, plane.y, plane.z) + vec(memory.advice.pose)
    found = Vec(0.0, state.euler[1] - pose.y, state.euler[2] - pose.z)
    put(memory.tilt, exp(-dt / TAKING_OVER) * vec(memory.tilt) if schedule.moving else found)
    schedule.height = max(0.3 * length, pose.x + geometry.com_share * schedule.posture[0])
    for axis in range(1, 3):
        schedule.attitude[axis - 1] = pose[axis] + memory.tilt[axis] + schedule.posture[axis]


@kernel
def within_reach(posture: Vec, geometry: Geometry) -> Vec:
    """No leg is stretched or folded too far. Height gives way first, and then the tilt."""
    pitch, roll = clamp(posture.y, -STEEPEST, STEEPEST), clamp(posture.z, -STEEPEST, STEEPEST)
    up, down = 0.94 * geometry.longest - geometry.standing, (LOWEST + 0.2) * geometry.leg_length
    swing = abs(pitch) * geometry.default[0, 0] + abs(roll) * geometry.default[0, 1]
    share = min(1.0, 0.5 * (up + down) / max(swing, 1e-9))
    highest, lowest = up - share * swing, max(share * swing - down, -LOWEST * geometry.leg_length)
    return Vec(clamp(posture.x, lowest, highest), share * pitch, share * roll)
