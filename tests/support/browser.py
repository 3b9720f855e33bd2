"""Headless Chromium, driven over its DevTools socket. It can reach nothing but loopback."""

import base64
import json
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

FLAGS = (
    "--headless",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-port=0",
)


def eventually(probe, timeout=90):
    """The first true value of `probe()`."""
    deadline = time.monotonic() + timeout
    while not (value := probe()):
        assert time.monotonic() < deadline, f"still false after {timeout} s"
        time.sleep(0.1)
    return value


class Browser:
    def __init__(self, socket):
        self._socket, self._calls, self._session = socket, 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)

    def call(self, method, **params):
        self._calls += 1
        self._socket.send(
            json.dumps({"id": self._calls, "method": method, "params": params, **self._session})
        )
        while (reply := json.loads(self._socket.recv(90))).get("id") != self._calls:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def open(self, url, width, height):
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )
        # Without `fixedDpr`, viser lowers its resolution on a slow machine.
        self.call("Page.navigate", url=f"{url}?fixedDpr=1")

    def evaluate(self, expression):
        return self.call("Runtime.evaluate", expression=expression)["result"].get("value")

    def text(self):
        return self.evaluate("document.body?.innerText") or ""

    def press(self, selector, key):
        self.evaluate(f"document.querySelector({json.dumps(selector)}).focus()")
        for kind in ("keyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key, code=key)

    def screenshot(self):
        """As PNG, without viser's notice that there is no GPU."""
        self.evaluate(
            "document.querySelector('.mantine-Notification-root')?.style.setProperty('display', 'none')"
        )
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("the browser test needs Chromium on the PATH")
    connect = pytest.importorskip("websockets.sync.client", reason="comes with the extra `view`").connect
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [program, *FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            try:
                address = Path(profile, "DevToolsActivePort")
                eventually(lambda: address.exists() and len(address.read_text().split()) == 2)
                port, path = address.read_text().split()
                with connect(f"ws://127.0.0.1:{port}{path}", max_size=None, proxy=None) as socket:
                    yield Browser(socket)
            finally:
                process.terminate()
