"""A browser tab with a few gestures, the same in Chromium and in Firefox.

Playwright drives only a Firefox of its own making, so an ordinary one is driven by WebDriver BiDi.
"""

import json
import subprocess
import time
from contextlib import contextmanager
from itertools import count

from playwright.sync_api import Error
from websockets.sync.client import connect

PATIENCE = 40
PREFERENCES = {
    "media.autoplay.default": 0,
    "media.cubeb.force_mock_context": True,  # with no sound card, playing would be an error
    "network.dns.disabled": True,  # so that it calls on no host of its own accord
    "fission.autostart": False,
    "dom.ipc.processPrelaunch.enabled": False,
}
KEYS = {"Enter": "\ue006", "ArrowLeft": "\ue012", "ArrowRight": "\ue014", "Space": " "}


class Tab:
    def wait(self, condition):
        """Until an expression is true, of whichever page is shown by then."""
        end, fault = time.monotonic() + PATIENCE, None
        while time.monotonic() < end:
            try:
                if self.evaluate(f"Boolean({condition})"):
                    return
            except (AssertionError, Error) as error:  # the page is being left
                fault = error
            time.sleep(0.02)
        raise AssertionError(f"never: {condition}\n{self.text()}\n{fault or ''}")

    def text(self):
        return self.evaluate("document.body.innerText")

    def shows(self, text):
        self.wait(f"document.body.innerText.includes({json.dumps(text)})")

    def click(self, selector):
        element = f"document.querySelector({json.dumps(selector)})"
        self.wait(f"{element}?.matches(':not(:disabled)')")
        box = self.evaluate(f"{element}.getBoundingClientRect().toJSON()")
        self.click_at(round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2))


class ChromiumTab(Tab):
    def __init__(self, page):
        self.goto, self.evaluate, self.click_at = page.goto, page.evaluate, page.mouse.click
        self.press = page.keyboard.press


class FirefoxTab(Tab):
    """It has cookies and storage of its own."""

    def __init__(self, ask):
        self._ask = ask
        self._user = ask("browser.createUserContext")["userContext"]
        self._id = ask("browsingContext.create", type="tab", userContext=self._user)["context"]

    def close(self):
        self._ask("browser.removeUserContext", userContext=self._user)

    def goto(self, address):
        self._ask("browsingContext.navigate", context=self._id, url=address, wait="complete")

    def evaluate(self, expression):
        text, target = f"JSON.stringify(({expression}) ?? null)", {"context": self._id}
        reply = self._ask("script.evaluate", expression=text, target=target, awaitPromise=False)
        assert reply["type"] == "success", reply["exceptionDetails"]["text"]
        return json.loads(reply["result"].get("value", "null"))

    def press(self, key):
        self._act("key", [{"type": t, "value": KEYS.get(key, key)} for t in ("keyDown", "keyUp")])

    def click_at(self, x, y):
        presses = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        self._act("pointer", [{"type": "pointerMove", "x": x, "y": y}, *presses])

    def _act(self, device, actions):
        source = {"type": device, "id": device, "actions": actions}
        self._ask("input.performActions", context=self._id, actions=[source])


@contextmanager
def running_firefox(program, profile):
    """Gives a function that sends it a command, and returns the result."""
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--no-remote", "--profile", profile]
    command += ["--remote-debugging-port", "0"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        port, numbers = _port(process, profile / "WebDriverBiDiServer.json"), count()
        with connect(f"ws://127.0.0.1:{port}/session", proxy=None, open_timeout=PATIENCE) as socket:

            def ask(method, **params):
                socket.send(json.dumps({"id": next(numbers), "method": method, "params": params}))
                reply = json.loads(socket.recv(2 * PATIENCE))
                assert reply["type"] == "success", reply
                return reply["result"]

            ask("session.new", capabilities={})
            yield ask
    finally:
        process.terminate()
        process.wait()


def _port(process, file):
    end = time.monotonic() + 2 * PATIENCE
    while not (file.exists() and file.read_text().strip().endswith("}")):
        assert process.poll() is None and time.monotonic() < end, "Firefox did not start"
        time.sleep(0.05)
    return json.loads(file.read_text())["ws_port"]
