import pytest
from support.logs import Run, log_config

from rollwalk.drivers.mujoco.settings import Push


@pytest.fixture(scope="session")
def fall(tmp_path_factory):
    """The dump that a trotting robot leaves by itself when it is knocked over. It starts in mid-trot."""
    directory = tmp_path_factory.mktemp("fall")
    run = Run(log_config(directory, history=2, aftermath=0.5))
    run.step(3.0, vx=1.0, vy=0.0, wz=0.2)
    run.request("set_params", values={"safety.torque_fraction": 0.99})
    run.step(1.0, vx=1.0, vy=0.0, wz=0.2)
    run.simulation.push(Push(run.simulation.time, 0.1, (0, 7, 0)))
    run.until("stopped")
    run.step(0.6)
    run.controller.close()
    (path,) = directory.iterdir()
    return path
