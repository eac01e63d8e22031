"""Servers of a test's own. They share their imports, which are most of a start.

This is apart from the driver, so that they need not import Playwright.
"""

import gc
import multiprocessing
import os
import tempfile
import threading
import time
import webbrowser
from contextlib import contextmanager

from ivcore.cli import main
from ivcore.folders import DASHBOARD

SECRET = "a private cell"


def _holders():
    """How many tables and files in this process have the secret in them. Nothing is collected."""
    import pandas as pd

    tracked = gc.get_objects()
    tables = [o for o in tracked if type(o) is pd.DataFrame and "note" in o.columns]
    inner = gc.get_referents(*tracked)
    inner += gc.get_referents(*(o for o in inner if type(o) in (dict, tuple)))
    files = {id(o) for o in inner if type(o) is bytes and SECRET.encode() in o}
    return len(tables) + len(files)


def _answer(pipe):
    from ui.tabs import memory
    from ui.tabs.hosting import HOSTING
    from ui.tabs.store import STORE

    looking, give_back = threading.Lock(), memory.give_back

    def give_back_unwatched():
        """A look at every object keeps each alive while it lasts."""
        with looking:
            give_back()

    memory.give_back = give_back_unwatched

    def age(seconds):
        for seat in list(STORE._seats.values()):  # noqa: SLF001
            seat.used -= seconds

    def fill():
        HOSTING.max_memory = memory.in_use() / 2

    while True:
        name, *arguments = pipe.recv()
        with looking:
            pipe.send({"holders": _holders, "age": age, "fill": fill}[name](*arguments))


def _serve(port, flags, log, pipe):
    """From the log's folder, which is not the project's, and with nowhere for temporary files.

    Streamlit gives up on a lost connection after a second, in place of two minutes.
    """
    os.chdir(log.parent)
    with log.open("a") as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    (log.parent / ".streamlit").mkdir(exist_ok=True)
    (log.parent / ".streamlit/config.toml").write_text("server.disconnectedSessionTTL = 1")
    tempfile.tempdir = str(log.parent / "absent")
    webbrowser.open = lambda address: print("A browser for", address, flush=True)
    threading.Thread(target=_answer, args=(pipe,), daemon=True).start()
    if flags is None:
        from streamlit.web import cli

        cli.main(["run", str(DASHBOARD / "app.py"), f"--server.port={port}", "--server.headless=1"])
    main(["--port", str(port), *flags])


class Server:
    def __init__(self, address, log, pipe):
        self.address, self.log, self._pipe = address, log, pipe

    def ask(self, *question):
        self._pipe.send(question)
        assert self._pipe.poll(60), self.log.read_text()
        return self._pipe.recv()

    def lets_go(self):
        """Whether the secret leaves its memory with no help, in a minute."""
        deadline = time.monotonic() + 60
        while self.ask("holders") and time.monotonic() < deadline:
            time.sleep(1)
        return not self.ask("holders")


@contextmanager
def fresh_server(port, folder, flags=("--no-browser",)):
    """`flags` are those of `ivcore`. With None it is started by `streamlit run`."""
    from tests.browser.driver import listening

    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    if forks:
        slow = ["sklearn.ensemble", "statsmodels.genmod.generalized_linear_model"]
        context.set_forkserver_preload(["ui.shell", "streamlit.web.server", *slow, __name__])
    (log := folder / f"{port}.txt").touch()
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(port, flags, log, theirs))
    process.start()
    try:
        yield Server(listening(port, process.is_alive, log), log, ours)
    finally:
        process.kill()
        process.join()
    assert 'File "' not in log.read_text()
