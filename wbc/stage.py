"""The whole-body controller stage: state and plans in, motor command out."""

from enum import IntEnum

import numpy as np

from ..core.contact import rolling_column, wheel_on
from ..core.damping import safe_damping, stable_damping
from ..core.dynamics import NV, Dynamics, Terms, set_state
from ..core.jit import compiled
from ..core.linalg import add_scaled, assign, inner
from ..core.parameters import PARAMS
from ..core.records import (
    BASE_PLAN,
    COMMAND,
    GRAVITY,
    SCHEDULE,
    STATE,
    TICK,
    WHEEL_PLAN,
    Array,
    Mode,
    Record,
    Status,
    blank,
    fields,
)
from ..core.robot import Robot, link_poses
from ..core.schedule import swing_at
from ..core.stage import Stage
from ..core.vectors import clamp, dot, vec
from .cascade import Cascade
from .constraints import joint_limits, normal_force_limits, rolling_constraint
from .posture import move_joints
from .problem import PROBLEM, Limits, limits_of
from .reference import base_reference, wheel_reference
from .tasks import com_task, orientation_bias, orientation_task, spin_error, spin_task, wheel_task

MAX_BRAKING_TIME = 5.0  # s that lowering waits for the robot to come to rest


class Phase(IntEnum):
    DAMPING = 0
    RISING = 1
    WHOLE_BODY = 2
    LOWERING = 3
    TUCKING = 4  # before rising: bringing the wheels under the hips


MEMORY = fields(
    phase="i8",
    epoch="i8",
    mode_began=(),
    began=(),  # of the move in joint space
    duration=(),
    start=16,
    goal=16,
    first_load=(),  # share of the weight on the legs
    final_load=(),
    time=(),  # of the last whole-body step
    omega=3,
    commanded_turning=3,  # its angular acceleration, in B
    bias=3,
)


class WholeBodyController(Stage):
    def __init__(self, robot: Robot) -> None:
        super().__init__(COMMAND, MEMORY)
        self._robot, self._damping = robot, safe_damping(robot)
        self._limits = limits = limits_of(robot, stable_damping(robot))
        poses = robot.folded_pose(), robot.stance_pose()
        self._depths = [-link_poses(robot, q)[0][4::4, 2].mean() for q in poses]
        self.dynamics = Dynamics(robot)
        self.problem = blank(PROBLEM)
        self.cascade = Cascade(self.problem, self.dynamics.terms.M)
        terms, state, work = self.dynamics.terms, blank(STATE), self.cascade.work
        inputs = blank(PARAMS)["wbc"], 1.0, state, blank(SCHEDULE), blank(BASE_PLAN), (blank(WHEEL_PLAN),) * 4
        self._load = compiled(load, state, terms)
        self._pose_problem = compiled(
            pose_problem, *inputs, terms, limits, self.memory, self.problem, self.output
        )
        self._set_torques = compiled(
            set_torques, self.problem, work.response, work.tau, self.memory, self.output
        )
        self._move_joints = compiled(
            move_joints, self.memory, state, terms, limits, self._damping, self.output
        )

    def step(
        self, params: Record, intent: Record, state: Record, schedule: Record, base: Record, *wheels: Record
    ) -> None:
        command, memory, terms = self.output, self.memory, self.dynamics.terms
        command["time"] = state["time"]
        phase = self._advance(params["wbc"], intent, state, schedule)
        status = Status.RESTING
        if phase == Phase.DAMPING:
            self._damp(state)
        else:
            self._load(state, terms)
            self.dynamics.update(state["payload"])
            if phase == Phase.WHOLE_BODY:
                inputs = params["wbc"], params["safety"]["torque_fraction"], state, schedule, base, wheels
                self._pose_problem(*inputs, terms, self._limits, memory, self.problem, command)
                status = self.cascade.solve()
                work = self.cascade.work
                if not self._set_torques(self.problem, work.response, work.tau, memory, command):
                    status = Status.FAILED
                    self._damp(state)
                if status == Status.FAILED:
                    command["fallbacks"] += 1
            else:
                self._move_joints(memory, state, terms, self._limits, self._damping, command)
                if phase != Phase.TUCKING and state["time"] >= memory["began"] + memory["duration"]:
                    command["finished"] = memory["epoch"]
        command["status"], command["whole_body"] = status.value, phase == Phase.WHOLE_BODY

    def _advance(self, p: Record, intent: Record, state: Record, schedule: Record) -> int:
        """Follow the mode. Lowering keeps whole-body control until the robot has come to rest."""
        memory, mode, phase = self.memory, int(intent["mode"]), int(self.memory["phase"])
        if not state["valid"] or mode not in (Mode.RISING, Mode.ACTIVE, Mode.LOWERING):
            phase = Phase.DAMPING
        elif mode == Mode.ACTIVE:
            phase = Phase.WHOLE_BODY
        elif intent["epoch"] != memory["epoch"]:
            memory["epoch"], memory["mode_began"] = intent["epoch"], state["time"]
            if mode == Mode.RISING or phase != Phase.WHOLE_BODY:
                phase = self._begin_move(p, state, Phase.TUCKING if mode == Mode.RISING else Phase.LOWERING)
        elif phase == Phase.TUCKING and state["time"] >= memory["began"] + memory["duration"]:
            phase = self._begin_move(p, state, Phase.RISING)
        elif phase == Phase.WHOLE_BODY and (
            schedule["at_rest"] or state["time"] > memory["mode_began"] + MAX_BRAKING_TIME
        ):
            phase = self._begin_move(p, state, Phase.LOWERING)
        memory["phase"] = int(phase)
        return phase

    def _begin_move(self, p: Record, state: Record, phase: Phase) -> Phase:
        memory, robot = self.memory, self._robot
        chained = phase == Phase.RISING
        q = memory["goal"].copy() if chained else state["q"]
        height = float(chained)
        if phase == Phase.TUCKING:
            depth = (state["position"] - state["wheel_centre"].mean(axis=0)) @ state["rotation"][:, 2]
            height = float(np.interp(depth, self._depths, (0.0, 1.0)))
        knees = robot.knees(q)
        goal = height * robot.stance_pose(knees) + (1.0 - height) * robot.folded_pose(knees)
        # A joint that can turn more than once goes to the nearest equivalent angle.
        nearest = goal + 2 * np.pi * np.round((q - goal) / (2 * np.pi))
        goal = np.where((robot.lower < nearest) & (nearest < robot.upper), nearest, goal)
        travel = np.abs(goal - q).reshape(4, 4)[:, :3].max()
        memory["began"], memory["duration"] = (
            state["time"],
            p["rise_time"] * clamp(travel / (1.5 if phase == Phase.TUCKING else 1.0), 0.15, 1.0),
        )
        memory["start"], memory["goal"] = q, goal
        load = clamp(state["force"][:, 2].sum() / (state["mass"] * GRAVITY), 0.0, 1.0)
        memory["first_load"] = memory["final_load"] if chained else load
        memory["final_load"] = min(1.0, 4.0 * height)
        return phase

    def _damp(self, state: Record) -> None:
        command = self.output
        command["tau"] = command["qd"] = command["kp"] = command["stance"] = command["force"] = 0
        command["q"], command["kd"] = state["q"], self._damping


def load(state: Record, terms: Terms) -> None:
    set_state(terms, state.rotation, vec(state.velocity), vec(state.omega), state.q, state.qd)


def pose_problem(
    p: Record,
    torque_fraction: float,
    state: Record,
    schedule: Record,
    base_plan: Record,
    wheel_plans: tuple[Record, ...],
    terms: Terms,
    limits: Limits,
    memory: Record,
    problem: Record,
    command: Record,
) -> None:
    """Fill in `problem`, and all of `command` but its torques and forces."""
    problem.contacts = problem.task_count = 0
    problem.friction, problem.torque_scale = p.friction, state.mass * GRAVITY * limits.leg_length
    assign(problem.h, terms.h)
    add_scaled(problem.h, -1.0, state.disturbance)
    for j in range(16):
        problem.h[6 + j] += state.friction[j]
        terms.M[6 + j, 6 + j] += state.rotor_inertia[j]
        problem.torque_limit[j], problem.previous_torque[j] = (
            torque_fraction * limits.effort[j],
            command.tau[j],
        )
        command.q[j], command.qd[j], command.kp[j], command.kd[j] = state.q[j], state.qd[j], 0.0, 0.0
    joint_limits(problem, state, limits)

    com, orientation = base_reference(state, schedule, base_plan)
    com_task(p, problem, state, terms, com)
    bias = orientation_bias(p, memory, state, state.time - memory.time)
    memory.time = state.time
    orientation_task(p, problem, state, orientation, limits.leg_length, bias)
    for leg in range(4):
        wheel, j = wheel_on(terms, leg, vec(state.contact_normal[leg])), 4 * leg + 3
        stance = swing_at(schedule, leg, state.time) < 0
        spin = spin_error(state, wheel, dot(rolling_column(terms, wheel, 6 + j), wheel.heading), stance)
        wheel_task(
            p, problem, state, terms, wheel, wheel_reference(state, schedule, wheel_plans[leg], leg), stance
        )
        if stance:
            rolling_constraint(p, problem, terms, wheel)
            normal_force_limits(p, problem, state, schedule, leg)
        else:
            spin_task(problem, terms, wheel, spin)
        # A wheel is too light to be held by torques that come a tick late, so its own motor checks its slip.
        command.stance[leg], command.qd[j], command.kd[j] = stance, state.qd[j] + spin, limits.wheel_kd[leg]


def set_torques(problem: Record, response: Array, tau: Array, memory: Record, command: Record) -> bool:
    """Finish the command. Clipping matters only after an infeasible problem. False if it is not finite."""
    for j in range(16):
        command.tau[j] = clamp(tau[j], -problem.torque_limit[j], problem.torque_limit[j])
        command.qd[j] += TICK * clamp(inner(response[6 + j], tau), -1e3, 1e3)
    for axis in range(3):
        memory.commanded_turning[axis] = inner(response[3 + axis], tau)
    for i in range(12):
        command.force[i // 3, i % 3] = 0.0
    for i in range(3 * problem.contacts):
        command.force[problem.contact_leg[i // 3], i % 3] = inner(response[NV + i], tau)
    return inner(tau, tau) < 1e30
