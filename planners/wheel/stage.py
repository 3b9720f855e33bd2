"""The wheel planner stage: state and schedule in, one wheel's plan out."""

from typing import NamedTuple

import numpy as np

from ...core.numerics.jit import compiled, kernel
from ...core.numerics.linalg import add_scaled, assign, cholesky, inner, solve, solve_lower
from ...core.numerics.qp import UNBOUNDED, LeastDistance, least_distance, new_row, solve_qp
from ...core.records import (
    MAX_SWINGS,
    MAX_WHEEL_SEGMENTS,
    SCHEDULE,
    STATE,
    WHEEL_PLAN,
    Array,
    Record,
    Schedule,
    State,
    Status,
    WheelPlan,
    blank,
)
from ...core.robot import Robot
from ...core.settings.parameters import PARAMS
from ...core.settings.sections.wheel import WheelParameters
from ...core.splines import segment_at
from ...core.stage import Stage
from .basis import SLACKS, SLOTS, substitute, variable_count
from .costs import box_centre, is_limited, knot_costs, segment_costs
from .problem import MAX_SAMPLES, MEMORY, PROBLEM, ROLLING, Memory, Problem, pose_problem

MAX_VARIABLES = 3 + 20 * MAX_SWINGS + SLACKS


class Work(NamedTuple):
    xi: Array  # (segments, 18): the solution if no kinematic limit is in the way
    maps: Array  # (segments, 18, n): how it changes with the QP's y
    qp: LeastDistance


class WheelPlanner(Stage[WheelPlan, Memory]):
    def __init__(self, robot: Robot, leg: int) -> None:
        super().__init__(WHEEL_PLAN, MEMORY)
        self._leg, self.problem = leg, blank(PROBLEM)
        shape = MAX_WHEEL_SEGMENTS, SLOTS
        self._work = work = Work(
            np.zeros(shape), np.zeros((*shape, MAX_VARIABLES)), least_distance(6 * MAX_SAMPLES, MAX_VARIABLES)
        )
        self._own = leg, self.output, self.memory, self.problem, work
        self._plan = compiled(plan_wheel, blank(PARAMS)["wheel"], blank(STATE), blank(SCHEDULE), *self._own)
        self._publish = compiled(publish, self.problem, work, 0, self.output)

    def step(self, params: Record, state: State, schedule: Schedule) -> None:
        rows, n = self._plan(self.section(params, "wheel"), state, schedule, *self._own)
        if rows and solve_qp(self._work.qp, rows, n):
            self._publish(self.problem, self._work, n, self.output)


def plan_wheel(
    p: WheelParameters,
    state: State,
    schedule: Schedule,
    leg: int,
    plan: WheelPlan,
    memory: Memory,
    problem: Problem,
    work: Work,
) -> tuple[int, int]:
    """The whole step, unless a limit is in the way: then return the size of the QP that is left to solve."""
    plan.time, plan.status = state.time, Status.FAILED.value
    if not schedule.moving:
        plan.status, plan.segments = Status.RESTING.value, 0
        return 0, 0
    rows, n = prepare(p, state, schedule, leg, plan, memory, problem, work)
    if not rows:
        publish(problem, work, rows, plan)
    return rows, n


@kernel
def prepare(
    p: WheelParameters,
    state: State,
    schedule: Schedule,
    leg: int,
    plan: WheelPlan,
    memory: Memory,
    problem: Problem,
    work: Work,
) -> tuple[int, int]:
    """Pose the problem and solve it without limits. Return the QP's size: no rows if that was enough."""
    pose_problem(p, state, schedule, leg, plan, memory, problem)
    n = variable_count(problem)
    maps, knots = substitute(problem, n)
    limits, form = np.zeros((problem.samples, 3, SLOTS)), np.zeros((n + 1, n + 1))
    _project(segment_costs(p, problem, limits), maps, form)
    knot_costs(p, problem, knots, form)

    z = np.zeros(n + 1)
    add_scaled(z, -1.0, form[n, :n])
    cholesky(form, n)
    solve(form, z[:n])
    z[n] = 1.0
    for i in range(problem.segments):
        for slot in range(SLOTS):
            work.xi[i, slot] = inner(maps[i, slot], z)
    if not _kinematic_limits(problem, limits, form, work, 0):
        return 0, n
    for i in range(problem.segments):
        for slot in range(SLOTS):
            assign(work.maps[i, slot], maps[i, slot, :n])
            solve_lower(form, work.maps[i, slot, :n])
    return _kinematic_limits(problem, limits, form, work, n), n


@kernel
def _project(forms: Array, maps: Array, form: Array) -> None:
    """Add G_i^T Q_i G_i for each segment. Both are mostly zeros, which `add_scaled` skips."""
    n = len(form) - 1
    row = np.zeros(n + 1)
    for i in range(len(maps)):
        for slot in range(SLOTS):
            if forms[i, slot, slot] != 0.0:
                row[:] = 0.0
                for other in range(SLOTS):
                    add_scaled(row, forms[i, slot, other], maps[i, other])
                for j in range(n + 1):
                    add_scaled(form[j], maps[i, slot, j], row)
                add_scaled(form[n], forms[i, SLOTS, slot], maps[i, slot])


@kernel
def _kinematic_limits(problem: Problem, limits: Array, factor: Array, work: Work, n: int) -> int:
    """|r(t_k) - r_def(t_k)| <= box + slack. With n = 0 count the limits passed; else write all the QP's rows."""
    count = 0
    for k in range(problem.samples):
        i = segment_at(problem.knots, problem.segments, (k + 1) * problem.sample_time)
        for direction in range(3):
            if not is_limited(problem, i, direction):
                continue
            offset = inner(limits[k, direction], work.xi[i]) - box_centre(problem, k, direction)
            if n == 0:
                count += abs(offset) > problem.box[k, direction]
                continue
            for sign in (1.0, -1.0):
                row = new_row(work.qp, count, n, -UNBOUNDED, problem.box[k, direction] - sign * offset)
                for slot in range(SLOTS):
                    add_scaled(row, sign * limits[k, direction, slot], work.maps[i, slot, :n])
                slack = n - SLACKS + direction
                row[slack] = -1.0 / factor[slack, slack]
                count += 1
    return count


@kernel
def publish(problem: Problem, work: Work, n: int, plan: WheelPlan) -> None:
    """Replace the plan, unless the solution is not finite."""
    size = 0.0
    for i in range(problem.segments):
        for slot in range(SLOTS):
            work.xi[i, slot] += inner(work.qp.y[:n], work.maps[i, slot])
            size += abs(work.xi[i, slot])
    if not size < 1e9:
        return
    plan.status = Status.SOLVED.value
    plan.start, plan.segments, plan.omega_ref = plan.time, problem.segments, problem.omega_ref
    assign(plan.knots, problem.knots[: problem.segments + 1])
    assign(plan.origin, problem.origin)
    for axis in range(3):
        assign(plan.rotation[axis], problem.rotation[axis])
    for i in range(problem.segments):
        plan.in_air[i] = problem.kind[i] != ROLLING
        for slot in range(SLOTS):
            plan.coefficients[i, slot // 6, slot % 6] = work.xi[i, slot]
