"""Headless Chromium on local files, driven through its DevTools pipe. It resolves no host name."""

import json
import os
import shutil
import signal
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest

CHROMIUM = shutil.which("chromium")
needs_browser = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium")
_MOST_SECONDS = 180
_FLAGS = (
    "--headless",
    "--remote-debugging-pipe",
    "--no-sandbox",  # The sandbox cannot start as root, which is how containers run.
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


class Tab:
    def __init__(self, process):
        self._process, self._session, self._events = process, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Page.enable")
        self.call("Network.enable")
        # The page must be safe by itself, without the policy that backs it up.
        self.call("Page.setBypassCSP", enabled=True)

    def call(self, method, **params):
        message = {"id": 1, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while "id" not in (reply := self._receive()):
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def open(self, path, width):
        """Load a file in a window of this width. Returns the other addresses that it asked for."""
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self._events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self._happened("Page.loadEventFired"):
            self._receive()
        asked = {each["request"]["url"] for each in self._happened("Network.requestWillBeSent")}
        return asked - {path.as_uri()}

    def value(self, script):
        reply = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def texts(self, selector):
        found = f"document.querySelectorAll({json.dumps(selector)})"
        return self.value(f"[...{found}].map(each => each.textContent.trim())")

    def overflow(self):
        """By how many pixels the page is wider than its window."""
        return self.value("(e => e.scrollWidth - e.clientWidth)(document.documentElement)")

    def _happened(self, method):
        return [event["params"] for event in self._events if event.get("method") == method]

    def _receive(self):
        data = bytearray()
        while (byte := self._process.stdout.read(1)) != b"\0":
            assert byte, "Chromium has ended."
            data += byte
        self._events.append(json.loads(data))
        return self._events[-1]


@contextmanager
def browser_tab(profile):
    # Chromium reads commands from descriptor 3, and answers on 4.
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh"]
    command = [*shell, CHROMIUM, *_FLAGS, f"--user-data-dir={profile}"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:

        def end():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        watchdog = threading.Timer(_MOST_SECONDS, end)
        watchdog.start()
        try:
            yield Tab(process)
        finally:
            watchdog.cancel()
            end()
