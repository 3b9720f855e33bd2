"""The judge of the promises, on made-up ground truth."""

import math

import numpy as np
import pytest

from rollwalk.drivers.mujoco.events import Push, Ride
from rollwalk.tools.explore import Trial
from rollwalk.tools.explore.outcome import Track
from rollwalk.tools.explore.promises import broken_promises
from rollwalk.tools.explore.summary import poisson_interval

AHEAD, BACK, STOP = (1.0, 0.0, 0.0), (-0.4, 0.0, 0.0), (0.0, 0.0, 0.0)


def trial_of(duration, *twists, **more):
    return Trial("made up", 0, duration, {}, (), twists, **more)


def track_of(duration, speed, explained=False, heading=2.0, tilt=0.0):
    """A straight run along `heading`, at `speed(time)`."""
    along = np.cumsum([0.0, *(0.1 * speed(0.1 * row + 0.05) for row in range(round(10 * duration)))])
    poses = np.outer(along, [math.cos(heading), math.sin(heading), 0, 0]) + np.array([0, 0, 0.4, heading])
    return Track(poses, np.full(len(along), tilt), [explained] * len(along), [()] * len(along))


def judged(trial, speed, events=(), **more):
    track = track_of(trial.duration, speed, **more)
    return [failure.kind for failure in broken_promises(trial, track, events)]


def test_a_missed_twist_must_be_explained():
    trial = trial_of(4, (0, AHEAD))
    assert judged(trial, lambda t: 0.8) == []
    assert judged(trial, lambda t: 0.1) == ["silent"]
    assert judged(trial, lambda t: 0.1, explained=True) == []
    assert judged(trial_of(1.9, (0, AHEAD)), lambda t: 0.0) == []


def test_a_ramp_is_no_miss():
    trial = trial_of(4, (0, AHEAD), (2, BACK))
    assert judged(trial, lambda t: np.interp(t, [2, 3.4], [1, -0.4])) == []


def test_a_zero_twist_must_stop_it_unless_it_is_pushed():
    trial = trial_of(8, (0, AHEAD), (2, STOP))
    assert judged(trial, lambda t: np.interp(t, [2, 4], [1, 0])) == []
    assert judged(trial, lambda t: 1.0) == ["runaway"]
    assert judged(trial, lambda t: 1.0, [Push(3.0, 0.1, np.ones(3))]) == []
    late = trial_of(12, (0, AHEAD), (6, STOP))
    assert judged(late, lambda t: 1.0, [Push(0.0, 1.0, np.ones(3))]) == ["runaway"]
    assert judged(late, lambda t: 1.0, [Ride(0.0, 1.0, np.ones(3), 1.0, 1.0)]) == []


def test_it_must_stay_where_it_stopped():
    trial = trial_of(8, (0, STOP))
    assert judged(trial, lambda t: 0.01) == []
    assert judged(trial, lambda t: 0.3 if t > 5 else 0.0) == ["creep"]


def test_it_is_trapped_only_if_told_to_go_opposite_ways():
    assert judged(trial_of(12, (0, AHEAD)), lambda t: 0.0, explained=True) == []
    trial = trial_of(12, (0, AHEAD), (6, BACK))
    assert judged(trial, lambda t: 0.0, explained=True) == ["trapped"]
    assert judged(trial, lambda t: -0.4 if t > 6 else 0.0, explained=True) == []


def test_at_a_wall_it_must_stay_level_and_back_away():
    trial = trial_of(9, (0, AHEAD), (5, BACK), max_tilt=0.6, retreat=5.0)
    assert judged(trial, lambda t: np.interp(t, [5, 7], [1, -0.4]), explained=True) == []
    assert judged(trial, lambda t: -0.05, explained=True) == ["trapped"]
    assert judged(trial, lambda t: -0.4, explained=True, tilt=0.7) == ["tilt"]


def test_shaking_is_no_distance():
    assert track_of(10, lambda t: 0.5).distance() == pytest.approx(5)
    assert track_of(10, lambda t: math.sin(4 * math.pi * t)).distance() < 0.01


@pytest.mark.parametrize(("count", "interval"), [(0, (0, 3.689)), (1, (0.025, 5.572)), (10, (4.795, 18.39))])
def test_the_interval_is_that_of_the_tables(count, interval):
    assert poisson_interval(count) == pytest.approx(interval, abs=0.002)
