"""The terrain, as a plane through the latest contact points."""

from ..core.numerics.jit import kernel
from ..core.numerics.vectors import UP, ZERO, cross, dot, on_plane, put, unit, vec
from ..core.records import Array, State
from ..core.settings.sections.estimator import EstimatorParameters


@kernel
def fit_terrain(
    p: EstimatorParameters, state: State, stance: Array, slant: Array, dt: float, lying: bool
) -> None:
    """Update the ground under each wheel, the plane through those four points, and the mean contact normal."""
    ground, normals, centre = state.wheel_ground, ZERO, ZERO
    for leg in range(4):
        wheel = vec(state.wheel_position[leg])
        carried = on_plane(wheel, vec(ground[leg]), vec(state.ground_normal))
        standing = state.contact[leg] and stance[leg]
        put(ground[leg], wheel if lying or standing or wheel.z < carried.z else carried)
        centre = centre + 0.25 * vec(ground[leg])
        normals = normals + (1.0 if standing and abs(slant[leg]) < 0.1 else 0.01) * vec(
            state.contact_normal[leg]
        )
    put(state.terrain_point, centre)

    # The plane along both diagonals misses all four corners by the same distance.
    fitted = unit(cross(vec(ground[1]) - vec(ground[2]), vec(ground[0]) - vec(ground[3])))
    if dot(fitted, UP) < 0.6:  # fallen, or hoisted with its legs anywhere
        fitted = UP
    share = min(1.0, dt / p.terrain_lag)
    put(state.terrain_normal, unit((1.0 - share) * vec(state.terrain_normal) + share * fitted))
    put(
        state.ground_normal,
        unit((1.0 - 0.5 * share) * vec(state.ground_normal) + 0.5 * share * unit(normals)),
    )
