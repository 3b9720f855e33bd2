"""Stand up, drive a metre and sit down, with nothing but ZeroMQ and msgpack.

Start `rollwalk run`, and give this the endpoint that it prints: python raw_client.py ipc://PATH
"""

import math
import sys
import time

import msgpack
import zmq

if len(sys.argv) != 2:
    sys.exit(__doc__)
socket = zmq.Context().socket(zmq.REQ)
socket.linger = 0  # do not keep a request for a daemon that is not there
socket.connect(sys.argv[1])


def ask(op: str, **arguments: object) -> dict:
    socket.send(msgpack.packb({"op": op, **arguments}))
    if not socket.poll(5000):
        sys.exit(f"no reply from {sys.argv[1]}")
    reply = msgpack.unpackb(socket.recv())
    if not reply["ok"]:
        sys.exit(reply["error"]["message"])
    return reply


def wait_while(mode: str) -> None:
    while ask("status")["mode"] == mode:
        time.sleep(0.05)


wait_while("starting")
ask("stand")
wait_while("rising")
start = ask("status")
while ask("status")["time"] < start["time"] + 2.0:
    ask("twist", vx=0.5)  # a twist lapses after 0.5 s, so keep sending it
    time.sleep(0.05)
ask("sit")
wait_while("lowering")
end = ask("status")
print(f"{end['mode']} after {math.dist(start['pose']['position'][:2], end['pose']['position'][:2]):.2f} m")
