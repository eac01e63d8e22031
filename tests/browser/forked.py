"""What a forked server runs. It is apart from the driver, so that it need not import Playwright."""

import os

from ivcore.cli import main


def serve(port, log):
    """From the log's folder, which is not the project's."""
    os.chdir(log.parent)
    with log.open("w") as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    main(["--port", str(port), "--no-browser"])
