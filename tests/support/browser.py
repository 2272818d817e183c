"""Drives headless Chromium through its debugging pipe, with no network."""

import base64
import json
import subprocess
from pathlib import Path
from typing import Any

from harness import Project, wait_until


class Browser:
    def __init__(self, project: Project, page: Path) -> None:
        flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --window-size=1400,820"
        line = f'exec chromium {flags} --host-resolver-rules="MAP * ~NOTFOUND" --remote-debugging-pipe 3<&0 4>&1 0<&- 1>&2'
        self._process = project.spawn(
            ["sh", "-c", line], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, text=False
        )
        self._session: dict[str, str] = {}
        self._unread = b""
        self._count = 0
        self.errors: list[Any] = []
        target = self.send("Target.createTarget", url="about:blank")
        self._session = {
            "sessionId": self.send("Target.attachToTarget", flatten=True, **target)["sessionId"]
        }
        self.send("Runtime.enable")
        self.send(
            "Emulation.setDeviceMetricsOverride",
            width=1400,
            height=800,
            deviceScaleFactor=1,
            mobile=False,
        )
        self.send("Page.navigate", url=page.as_uri())
        wait_until(
            lambda: self.evaluate("location.protocol + document.readyState") == "file:complete"
        )

    def send(self, method: str, **params: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        self._count += 1
        self._process.stdin.write(
            json.dumps(
                {"id": self._count, "method": method, "params": params, **self._session}
            ).encode()
            + b"\0"
        )
        self._process.stdin.flush()
        while True:
            while b"\0" not in self._unread:
                more = self._process.stdout.read1()  # type: ignore[attr-defined]
                assert more, "Chromium has gone"
                self._unread += more
            text, self._unread = self._unread.split(b"\0", 1)
            message = json.loads(text)
            if message.get("method") == "Runtime.exceptionThrown":
                self.errors.append(message)
            if message.get("id") == self._count:
                return message["result"]

    def evaluate(self, script: str) -> Any:
        return self.send("Runtime.evaluate", expression=script, returnByValue=True)["result"].get(
            "value"
        )

    def texts(self, selector: str) -> list[str]:
        return list(
            self.evaluate(f"[...document.querySelectorAll({selector!r})].map(e => e.textContent)")
        )

    def click(self, selector: str) -> None:
        x, y = self.evaluate(
            f"(b => [b.x + b.width / 2, b.y + b.height / 2])(document.querySelector({selector!r}).getBoundingClientRect())"
        )
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def screenshot(self, path: Path) -> None:
        path.write_bytes(base64.b64decode(self.send("Page.captureScreenshot")["data"]))
