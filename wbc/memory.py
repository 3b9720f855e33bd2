"""What the whole-body controller carries from one tick to the next."""

from ..core.records import fields

MEMORY = fields(
    phase="i8",
    epoch="i8",
    mode_began=(),
    straight=4,  # each knee stays between this angle of a straight leg and the next, pi above it
    # A move in joint space:
    began=(),
    duration=(),
    start=16,
    goal=16,
    first_load=(),  # share of the weight on the legs
    final_load=(),
    # The last whole-body step:
    time=(),
    omega=3,
    commanded_turning=3,  # angular acceleration, in B
    bias=3,  # see `orientation_bias`
)
