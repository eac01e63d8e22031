"""Starting the real app, and driving it as a visitor would. The benchmarks use this too."""

import base64
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.errands import Errands

expect.set_options(timeout=60_000)
PAGES = ["explore", "data", "estimate", "compare", "decide", "project", "learn", "simulate"]
COMMAND = (sys.executable, "-c", "from ivcore.cli import main; main()")
NOTE_SOCKET = """window.WebSocket = class extends WebSocket {
    constructor(...given) { super(...given); window.socket = this; }
}"""
IDLE = """() => {
    const all = (selector) => [...document.querySelectorAll(selector)];
    const busy = '[data-stale=true], [data-testid=stSkeleton], .st-key-status [role=progressbar]';
    return all('[data-test-script-state=notRunning] h1').length > 0 && all(busy).length === 0
        && all('[data-testid=stBidiComponentIsolated]').every(
            (own) => own.shadowRoot?.querySelector('.live[data-settled=true]'));
}"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port, alive, log):
    """A server's address, once it listens. Nothing has been asked of it yet."""
    deadline = time.monotonic() + 600
    while True:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return f"http://127.0.0.1:{port}"
        assert alive() and time.monotonic() < deadline, Path(log).read_text()
        time.sleep(0.1)


@contextmanager
def serving(log, command=COMMAND, cwd=None, flags=()):
    """A fresh server's address. It may use every core, as a user's would."""
    port = free_port()
    environment = {
        name: value for name, value in os.environ.items() if name != "LOKY_MAX_CPU_COUNT"
    }
    with Path(log).open("w") as output:
        arguments = [*command, "--port", str(port), "--no-browser", *flags]
        process = subprocess.Popen(
            arguments, stdout=output, stderr=output, cwd=cwd, env=environment
        )
        try:
            yield listening(port, lambda: process.poll() is None, log)
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def chromium():
    """A browser. Its first context is a profile on disk, which keeps compiled scripts."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("IVCORE_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        # Where there is no graphics card, emulating one costs more than the app does.
        launch = playwright.chromium.launch_persistent_context
        with launch(folder, executable_path=path, args=["--disable-gpu"]) as profile:
            yield profile.browser


class App(Errands):
    """One visitor, in a browser profile of their own. `faults` are errors and outside requests.

    Two options each spare a quarter of a visit's work. `figures=False` does not load Plotly,
    though the server still builds the figures. `cached=True` borrows the profile on disk, for one
    visitor at a time, and `close` leaves nothing in it but the cache.
    """

    def __init__(
        self, browser, address, width=1280, height=900, figures=True, cached=False, **options
    ):
        self.address, self.faults, self.cached = address, [], cached
        self.context = browser.contexts[0] if cached else browser.new_context(**options)
        self.page = self.context.new_page()
        self.page.set_viewport_size({"width": width, "height": height})
        self.devtools = self.context.new_cdp_session(self.page)
        if not figures:  # Playwright's own routes would switch the cache off
            self.devtools.on("Fetch.requestPaused", self._answer_blank)
            self.devtools.send("Fetch.enable", {"patterns": [{"urlPattern": "*/PlotlyChart.*.js"}]})
        self.page.add_init_script(NOTE_SOCKET)
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", self._logged)
        self.page.on("request", self._requested)
        self.page.on("websocket", self._connected)
        self._awaited = None

    def close(self):
        if not self.cached:
            self.context.close()
            return
        stored = {"origin": self.address, "storageTypes": "cookies,local_storage,indexeddb"}
        self.devtools.send("Storage.clearDataForOrigin", stored)
        self.context.set_offline(False)
        self.page.close()

    def _answer_blank(self, request):
        answer = {
            "requestId": request["requestId"],
            "responseCode": 200,
            "responseHeaders": [{"name": "Content-Type", "value": "text/javascript"}],
            "body": base64.b64encode(b"export default () => null").decode(),
        }
        self.devtools.send("Fetch.fulfillRequest", answer)

    def _logged(self, message):
        # On a deep link Streamlit first looks for its own endpoints under the page's path.
        if message.type == "error" and "/_stcore/" not in message.location["url"]:
            self.faults.append(message.text)

    def _requested(self, request):
        host = urlsplit(self.address).hostname
        if request.url.startswith("http") and urlsplit(request.url).hostname != host:
            self.faults.append(f"a request to {request.url}")

    def _connected(self, connection):
        """A busy server may be slow to start a rerun, and until it does the page looks idle."""

        def sent(frame):
            if BackMsg.FromString(frame).HasField("rerun_script"):
                self._awaited = "new_session"

        def received(frame):
            if self._awaited and ForwardMsg.FromString(frame).HasField(self._awaited):
                self._awaited = "script_finished" if self._awaited == "new_session" else None

        self._awaited = None
        connection.on("framesent", sent)
        connection.on("framereceived", received)
        connection.on("close", lambda _: setattr(self, "_awaited", None))

    def open(self, route=""):
        self.page.goto(f"{self.address}/{route}")
        return self.settle()

    def reload(self):
        self.page.reload()
        return self.settle()

    def disconnect(self, seconds):
        """Lose the connection for this long, and wait until it is back."""
        self.context.set_offline(True)
        self.page.evaluate("window.socket.close()")
        faults, state = len(self.faults), self.page.get_by_test_id("stApp")
        expect(state).not_to_have_attribute("data-test-connection-state", "CONNECTED")
        self.page.wait_for_timeout(1000 * seconds)
        self.context.set_offline(False)
        expect(state).to_have_attribute("data-test-connection-state", "CONNECTED", timeout=120_000)
        del self.faults[faults:]
        return self.settle()

    def settle(self):
        """Wait until every rerun asked for has ended, and the page is idle three looks in a row."""
        calm, deadline = 0, time.monotonic() + 180
        while calm < 3:
            assert time.monotonic() < deadline, "the page never settled"
            time.sleep(0.06)
            calm = calm + 1 if self.page.evaluate(IDLE) and not self._awaited else 0
        return self

    def go(self, name):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=name.title()).click()
        expect(self.page).to_have_title(f"{name.title()} · ivcore")
        return self.settle()

    def click(self, name, role="button", nth=0):
        self.page.get_by_role(role, name=name).nth(nth).click()
        return self.settle()

    def pick(self, text):
        """A radio option or a switch, by its label."""
        self.page.locator("label").filter(has_text=text).first.click()
        return self.settle()

    def choose(self, label, *options):
        """From a select box, or several from a multiple one."""
        for option in options:
            boxes = self.page.locator(f'input[role=combobox][aria-label*="{label}"]')
            exact = boxes.and_(self.page.get_by_label(label, exact=True))
            box = (exact if exact.count() else boxes).first
            box.scroll_into_view_if_needed()  # a list closes if the page scrolls once it is open
            self.page.evaluate(
                "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
            )
            box.focus()
            box.fill(option)
            offered = self.page.locator("[role=option]").filter(has_text=option)
            offered.first.wait_for()
            exact = offered.filter(has=self.page.get_by_text(option, exact=True))
            (exact if exact.count() else offered).first.dispatch_event("click")
            box.blur()
            self.settle()
        return self

    def type(self, label, value):
        box = self.page.get_by_label(label, exact=True).and_(self.page.locator("input")).first
        box.fill(str(value))
        box.press("Enter")
        return self.settle()

    def upload(self, *paths, nth=0):
        with self.page.expect_response(lambda response: "upload_file" in response.url):
            self.page.locator("input[type=file]").nth(nth).set_input_files(list(paths))
        self.page.wait_for_timeout(300)
        return self.settle()

    def download(self, name, folder, nth=0):
        with self.page.expect_download() as waiting:
            self.page.get_by_role("button", name=name).nth(nth).click()
        path = Path(folder) / waiting.value.suggested_filename
        waiting.value.save_as(path)
        return path

    def save(self, name, folder):
        self.click("Save")
        path = self.download(name, folder)
        self.page.keyboard.press("Escape")
        return path

    def numbers(self, testid, attribute="data-value"):
        found = self.page.get_by_test_id(testid).all()
        return [float(part) for own in found for part in own.get_attribute(attribute).split()]

    def hold(self, testid, start, end, nth=0):
        """Press a slider at one share of its length and move to another, without letting go."""
        slider = self.page.get_by_test_id(testid).nth(nth)
        slider.evaluate("(own) => own.scrollIntoView({block: 'center'})")
        box = slider.bounding_box()
        for at, steps in ((start, 1), (end, 5)):
            x = box["x"] + 9 + at * (box["width"] - 18)
            self.page.mouse.move(x, box["y"] + box["height"] / 2, steps=steps)
            if steps == 1:
                self.page.mouse.down()
        return self

    def release(self):
        self.page.mouse.up()
        return self.settle()

    @property
    def text(self):
        """Without the invisible joiners that keep users' text from being read as markup."""
        return self.page.get_by_test_id("stMain").inner_text().replace("\u2060", "")

    @property
    def errors(self):
        shown = self.page.locator("[data-testid=stAlertContentError], [data-testid=stException]")
        return [text.replace("\u2060", "") for text in shown.all_inner_texts()]
