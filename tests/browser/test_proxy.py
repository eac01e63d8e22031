"""hosting.md's nginx configuration, as it is printed, in front of two servers."""

import re
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.request import urlopen

import pytest

import ivcore as iv
from ivcore.folders import DASHBOARD
from tests.browser.driver import App, free_port, listening
from tests.browser.forked import fresh_server

NGINX = shutil.which("nginx") or shutil.which("nginx", path=f"/usr/sbin:{sys.prefix}/usr/sbin")
AROUND = """daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    log_format chosen "$ivcore_visitor $upstream_addr"; access_log chosen.txt chosen;
    {temporary}
    {printed}
}}"""


@contextmanager
def proxy(folder, port, servers):
    manual = (DASHBOARD / "docs/hosting.md").read_text("utf-8")
    printed = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
    ports = {"8080": f"127.0.0.1:{port}", "8501": str(servers[0]), "8502": str(servers[1])}
    printed = re.sub("|".join(ports), lambda match: ports[match[0]], printed)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = " ".join(f"{kind}_temp_path temporary;" for kind in kinds)
    (folder / "nginx.conf").write_text(AROUND.format(temporary=temporary, printed=printed))
    (log := folder / "nginx.txt").touch()
    with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", log]) as nginx:
        try:
            address = listening(port, lambda: nginx.poll() is None, log)
            (folder / "temporary").rmdir()  # so that any use of the disk fails
            yield address
        finally:
            nginx.terminate()


@pytest.mark.skipif(not NGINX, reason="nginx is not installed")
def test_visitors_are_spread_over_two_servers_and_each_stays_on_one(browser, tmp_path):
    iv.world("toy").sample(9000, seed=1).to_csv(tmp_path / "mine.csv", index=False)
    port, servers = free_port(), [free_port(), free_port()]
    with (
        fresh_server(servers[0], tmp_path),
        fresh_server(servers[1], tmp_path),
        proxy(tmp_path, port, servers) as address,
        # Streamlit lets in 127.0.0.1 and localhost whatever the Host, but no other name.
        closing(App(browser, f"http://class.localhost:{port}", figures=False, cached=True)) as app,
    ):
        app.open("data").pick("My own file").upload(tmp_path / "mine.csv")
        assert "Preview: 9,000 rows" in app.reload().text
        assert "idle for 30 minutes" in app.click("Save").page.locator("body").inner_text()
        assert (app.errors, app.faults) == ([], [])
        for _ in range(40):
            urlopen(f"{address}/_stcore/health").close()
    chosen = {tuple(line.split()) for line in (tmp_path / "chosen.txt").read_text().splitlines()}
    assert len(dict(chosen)) == len(chosen) == 41
    assert set(dict(chosen).values()) == {f"127.0.0.1:{server}" for server in servers}
