"""The base planner stage: state, schedule and wheel plans in, base plan out."""

from ...core.numerics.jit import compiled
from ...core.numerics.linalg import assign, inner
from ...core.numerics.qp import solve_qp
from ...core.numerics.vectors import cross, dot, put, vec
from ...core.records import (
    BASE_PLAN,
    SCHEDULE,
    STATE,
    WHEEL_PLAN,
    BasePlan,
    Record,
    Schedule,
    State,
    Status,
    WheelPlan,
    blank,
    fields,
)
from ...core.robot import Robot
from ...core.settings.parameters import PARAMS
from ...core.settings.sections.base import BaseParameters
from ...core.stage import Stage
from .basis import write_splines
from .body import Body, body_of
from .problem import PROBLEM, Problem, pose_problem
from .sqp import CONVERGED, Work, linearise, minimise_cost, new_work, solution, take_step
from .zmp import zero_moment_point


class BasePlanner(Stage[BasePlan, Record]):
    def __init__(self, robot: Robot) -> None:
        super().__init__(BASE_PLAN, fields())
        self.problem, self._work = blank(PROBLEM), new_work()
        self._own = self.output, body_of(robot), self.problem, self._work
        inputs = blank(PARAMS)["base"], blank(STATE), blank(SCHEDULE), (blank(WHEEL_PLAN),) * 4
        self._prepare = compiled(prepare, *inputs, *self._own)
        self._iterate = compiled(iterate, self.problem, self._work, True, self.output)

    def step(self, params: Record, state: State, schedule: Schedule, *wheel_plans: WheelPlan) -> None:
        most = self._prepare(self.section(params, "base"), state, schedule, wheel_plans, *self._own)
        for iteration in range(most + 1):
            rows, n = self._iterate(self.problem, self._work, iteration == most, self.output)
            if not rows or not solve_qp(self._work.qp, rows, n):
                break


def prepare(
    p: BaseParameters,
    state: State,
    schedule: Schedule,
    wheel_plans: tuple[WheelPlan, ...],
    plan: BasePlan,
    body: Body,
    problem: Problem,
    work: Work,
) -> int:
    """Pose the problem, and return the last iteration allowed: -1 at rest. The first minimises the cost alone."""
    plan.time = state.time
    if not schedule.moving:
        plan.status, plan.segments = Status.RESTING.value, 0
        return -1
    plan.status, plan.iterations = Status.FAILED.value, -1
    pose_problem(p, state, schedule, wheel_plans, plan, body, problem)
    minimise_cost(problem, work)
    return int(p.max_iterations)


def iterate(problem: Problem, work: Work, last: bool, plan: BasePlan) -> tuple[int, int]:
    """Take the step. Return the size of the next QP, or no rows once the plan is published or beyond help."""
    plan.iterations += 1
    if take_step(problem, work) > CONVERGED and not last:
        return linearise(problem, work)
    final = work.motion[problem.samples - 1, 0]
    if not inner(final, final) < 1e18:
        return 0, 0
    plan.status, plan.start, plan.segments = Status.SOLVED.value, plan.time, problem.segments
    assign(plan.knots, problem.knots[: problem.segments + 1])
    for axis in range(6):
        write_splines(problem, axis, solution(problem, work, axis), plan.coefficients)

    # For the log and the view: the corners are where neighbouring edges cross.
    plan.corners, edge, normal = problem.edges[0], problem.edge[0], vec(problem.normal)
    for j in range(plan.corners):
        after = edge[(j + 1) % plan.corners]
        inward = cross(normal, vec(after[1]))
        along = dot(vec(after[0]) - vec(edge[j, 0]), inward) / dot(vec(edge[j, 1]), inward)
        put(plan.polygon[j], vec(edge[j, 0]) + along * vec(edge[j, 1]))
    if plan.corners:
        put(plan.zmp, zero_moment_point(problem, work.motion[0], vec(edge[0, 0])))
    return 0, 0
