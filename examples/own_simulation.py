"""A `Controller` in a simulation loop of your own: plain MuJoCo, on the URDF beside this file.

No daemon is needed: python own_simulation.py
"""

import sys
from pathlib import Path

import mujoco

from rollwalk.daemon import Controller
from rollwalk.drivers import Sensors

HERE = Path(__file__).parent
TICK = 0.0025  # s

# The world: the robot, free to move, with an IMU in its root link, over a floor.
spec = mujoco.MjSpec.from_file(str(HERE / "robot.urdf"))
spec.option.timestep = TICK / 2
spec.option.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
spec.compiler.fusestatic = False
spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1])
spec.body("trunk").add_freejoint()
spec.body("trunk").add_site(name="imu")
for name, kind in (("gyro", mujoco.mjtSensor.mjSENS_GYRO), ("accel", mujoco.mjtSensor.mjSENS_ACCELEROMETER)):
    spec.add_sensor(name=name, type=kind, objtype=mujoco.mjtObj.mjOBJ_SITE, objname="imu")
model = spec.compile()
data = mujoco.MjData(model)

# `joint_names` gives the order of every array that goes to or from the controller.
controller = Controller(HERE / "robot.toml")
q_index = [model.joint(name).qposadr[0] for name in controller.joint_names]
qd_index = [model.joint(name).dofadr[0] for name in controller.joint_names]
model.dof_armature[qd_index] = 0.005  # the motors' rotors
data.qpos[2] = 0.2
data.qpos[q_index] = [0.0, 1.35, -2.7, 0.0] * 4  # crouching


def ask(op: str, **arguments: object) -> dict:
    reply = controller.request({"op": op, **arguments})
    if not reply["ok"]:
        sys.exit(reply["error"]["message"])
    return reply


def run(seconds: float) -> None:
    for _ in range(round(seconds / TICK)):
        command = controller.step(
            Sensors(
                time=data.time,
                q=data.qpos[q_index],
                qd=data.qvel[qd_index],
                tau=data.qfrc_applied[qd_index],
                gyro=data.sensor("gyro").data,
                accel=data.sensor("accel").data,
            )
        )
        for _ in range(2):  # the motors' own loop
            q, qd = data.qpos[q_index], data.qvel[qd_index]
            torque = command.tau + command.kp * (command.q - q) + command.kd * (command.qd - qd)
            data.qfrc_applied[qd_index] = torque
            mujoco.mj_step(model, data)


run(0.5)
ask("gait", name="trot")
ask("stand")
while ask("status")["mode"] == "rising":
    run(0.1)
for _ in range(30):
    ask("twist", vx=1.0, wz=0.3)  # a twist lapses after 0.5 s, so keep sending it
    run(0.1)
x, y, z = data.qpos[:3]
print(f"{ask('status')['mode']} at x = {x:.2f}, y = {y:.2f}, z = {z:.2f} m")
