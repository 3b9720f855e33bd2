"""The makers' robot files in ../shared/robots, which are not part of the repository."""

from pathlib import Path

import pytest
import tomli_w

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "robots"

# Each wheeled robot's folder, to its wheel radius and wheel offset in metres.
MAKERS = {
    "anymal_wheels": (0.14, 0.0),
    "go2w": (0.086, 0.048),
    "b2w": (0.113, 0.043),
    "m20": (0.09, 0.0),
    "magicdog_w": (0.09, 0.045),
    "zsl1w": (0.071, 0.0425),
    "robotsky_wq": (0.075, 0.042),
}


def maker_urdf(name):
    """The path of a maker's URDF. Skips the test where it is absent."""
    path = FOLDER / name / "robot.urdf"
    if not path.is_file():
        pytest.skip(f"the maker's file ../shared/robots/{name}/robot.urdf is not here")
    return path


def maker_config(name, tmp_path):
    """The path of a three-line configuration for a maker's URDF."""
    radius, offset = MAKERS[name]
    robot = {"urdf": str(maker_urdf(name)), "wheel_radius": radius, "wheel_offset": offset}
    path = tmp_path / f"{name}.toml"
    path.write_text(tomli_w.dumps({"robot": robot}), "utf-8")
    return path
