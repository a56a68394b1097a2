"""Drives headless Chromium with a real mouse, through its DevTools protocol on a pair of pipes."""

import json
import os
import select
import shutil
import subprocess
import tempfile
from contextlib import contextmanager

import pytest

FLAGS = [
    "headless",
    "disable-gpu",
    "disable-quic",
    "no-first-run",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
    "remote-debugging-pipe",
    "window-size=1200,1400",
]
# The figure that a reader sees: the only one that is displayed.
SHOWN = "[...document.querySelectorAll('figure')].filter(each => each.checkVisibility())"


@contextmanager
def opened(path, scripts=True):
    chromium = shutil.which("chromium") or pytest.skip("chromium is not installed")
    flags = [*FLAGS, "host-resolver-rules=MAP * ~NOTFOUND"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("no-sandbox")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        # Chromium listens on descriptor 3 and answers on 4.
        call = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", chromium]
        call += [f"--{flag}" for flag in (*flags, f"user-data-dir={profile}")]
        with subprocess.Popen(call, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            try:
                yield Tab(process, path.as_uri(), scripts)
            finally:
                process.terminate()


class Tab:
    def __init__(self, process, address, scripts):
        self._process, self._unread, self._session, self._events = process, b"", {}, []
        target = self._call("Target.createTarget", url="about:blank")
        self._session = self._call("Target.attachToTarget", flatten=True, **target)
        self._call("Network.enable")
        self._call("Page.enable")
        self._call("Emulation.setScriptExecutionDisabled", value=not scripts)
        self._events.clear()
        self._call("Page.navigate", url=address)
        while not any(each["method"] == "Page.loadEventFired" for each in self._events):
            self._events.append(self._message())

    @property
    def requests(self):
        """Those that the page's policy blocks are among them."""
        sent = (each for each in self._events if each["method"] == "Network.requestWillBeSent")
        addresses = (each["params"]["request"]["url"] for each in sent)
        return [each for each in addresses if not each.startswith("data:")]

    def value(self, code):
        answer = self._call(
            "Runtime.evaluate", expression=code, returnByValue=True, awaitPromise=True
        )
        return answer["result"]["value"]

    def shown(self):
        (title,) = self.value(f"{SHOWN}.map(each => each.querySelector('h3').textContent)")
        return title

    def choose(self, text):
        labels = "[...document.querySelectorAll('label')]"
        x, y = self._point(f"{labels}.find(each => each.textContent == {json.dumps(text)})")
        for kind in ("mousePressed", "mouseReleased"):
            self._call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def read_out(self, row, column, shape):
        """What the page says with the pointer on that cell of a map of that shape."""
        shares = (column + 0.5) / shape[1], (row + 0.5) / shape[0]
        x, y = self._point(f"{SHOWN}[0].querySelector('svg')", *shares)
        outputs = f"[...{SHOWN}[0].querySelectorAll('output')]"
        self.value(f"{outputs}.at(-1).value = ''")
        self._call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)
        return self.value(f"""(async () => {{
            while (!{outputs}.at(-1).value) await new Promise(requestAnimationFrame);
            return {outputs}.map(each => each.value) }})()""")

    def _point(self, element, across=0.5, down=0.5):
        box = self.value(
            f"{element}.scrollIntoView({{block: 'nearest'}}), "
            f"{element}.getBoundingClientRect().toJSON()"
        )
        return float(box["x"] + across * box["width"]), float(box["y"] + down * box["height"])

    def _call(self, method, **params):
        command = {"id": 1, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        while "id" not in (message := self._message()):
            self._events.append(message)
        return message["result"]

    def _message(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], 60)[0], "Chromium is silent"
            more = self._process.stdout.read(2**16)
            assert more, "Chromium has stopped"
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        return json.loads(text)
