"""A few minutes of careless driving. `rollwalk explore` with the same choices and `--out` writes any fall down."""

import pytest

from rollwalk.tools.explore import explore


def described(found, kinds):
    return [
        f"{o.label}: {f.text} near {f.feature}" for o in found.outcomes for f in o.failures if f.kind in kinds
    ]


@pytest.mark.parametrize(("robot", "minutes"), [("go2w", 2), ("b2w", 1)])
def test_it_drives_round_a_yard_without_a_fall(robot, minutes):
    found = explore("yard", robot, minutes=minutes)
    assert described(found, ("fall", "silent")) == []
    assert found.tallies[0].distance > 10 * minutes


@pytest.mark.parametrize("robot", ["go2w", "b2w"])
def test_it_stays_level_at_walls_and_posts_and_backs_away(robot):
    assert described(explore("wall", robot, minutes=0.6), ("fall", "tilt", "trapped")) == []
