"""Drives headless Chromium through its debugging pipe, with no network."""

import base64
import json
import subprocess
from pathlib import Path
from typing import Any

from harness import Project, wait_until


class Browser:
    def __init__(self, project: Project) -> None:
        flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --window-size=1400,820"
        line = f'exec chromium {flags} --host-resolver-rules="MAP * ~NOTFOUND" --remote-debugging-pipe 3<&0 4>&1 0<&- 1>&2'
        self._process = project.spawn(
            ["sh", "-c", line], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, text=False
        )
        self._session: dict[str, str] = {}
        self._unread = b""
        self._count = 0
        self.errors: list[Any] = []
        self.requests: list[str] = []
        target = self.send("Target.createTarget", url="about:blank")
        self._session = {
            "sessionId": self.send("Target.attachToTarget", flatten=True, **target)["sessionId"]
        }
        for domain in ("Runtime", "Log", "Network"):
            self.send(f"{domain}.enable")
        self.send(
            "Emulation.setDeviceMetricsOverride",
            width=1400,
            height=800,
            deviceScaleFactor=1,
            mobile=False,
        )

    def open(self, page: Path, address: str = "") -> None:
        """Loads a page anew. `errors` and `requests` then tell of that page alone."""
        self._load("about:blank")
        self.errors.clear()
        self.requests.clear()
        self._load(page.as_uri() + address)

    def _load(self, url: str) -> None:
        self.send("Page.navigate", url=url)
        loaded = url.split(":")[0] + ":complete"
        wait_until(lambda: self.evaluate("location.protocol + document.readyState") == loaded)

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
            if message.get("method") in ("Runtime.exceptionThrown", "Log.entryAdded"):
                self.errors.append(message)
            if message.get("method") == "Network.requestWillBeSent":
                self.requests.append(message["params"]["request"]["url"])
            if message.get("id") == self._count:
                return message["result"]

    def evaluate(self, script: str) -> Any:
        reply = self.send("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def texts(self, selector: str) -> list[str]:
        return list(
            self.evaluate(f"[...document.querySelectorAll({selector!r})].map(e => e.textContent)")
        )

    def click(self, selector: str) -> None:
        """With the mouse, in the middle of the element, so that it must not be covered."""
        x, y = self.evaluate(
            f"""(element => {{
                element.scrollIntoView({{block: "nearest", inline: "nearest"}});
                const box = element.getBoundingClientRect();
                return [box.x + box.width / 2, box.y + box.height / 2];
            }})(document.querySelector({selector!r}))"""
        )
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def type(self, selector: str, text: str) -> None:
        """Replaces the text of an input."""
        self.click(selector)
        self.evaluate("document.activeElement.select()")
        self.send("Input.insertText", text=text)

    def screenshot(self, path: Path) -> None:
        path.write_bytes(base64.b64decode(self.send("Page.captureScreenshot")["data"]))
