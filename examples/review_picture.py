"""Photograph the review page for the README: python -m examples.review_picture FILE.png"""

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from examples import services
from examples.chromium import chromium
from scancp._storage.folder import Folder
from scancp_pipeline.ui.app import create_app
from scancp_pipeline.ui.guards import Access
from scancp_pipeline.ui.server import address_of, listen, server_of

SCANCP = Path(sys.executable).with_name("scancp")
JOB = ["services.csv", "--events", "deploys.csv", "--better", "lower"]
WINDOW = {"width": 1100, "height": 1000}  # pixels


@contextmanager
def serving(out: object, **access: object) -> Iterator[str]:
    """Serve an output's page on a free port of loopback, in a thread of this process. Gives its address."""
    server = server_of(create_app(Folder.at(str(out)), Access(**access)))
    with listen("127.0.0.1", 0) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        address = address_of(listener)
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


def photograph(out: Path, path: str) -> None:
    """Save the first screen of an output's page."""
    with serving(out) as address, chromium() as browser:
        page = browser.new_page(viewport=WINDOW, device_scale_factor=1.5)
        page.goto(address)
        page.screenshot(path=path)


def main(path: str) -> None:
    """Run the job of examples/services.py, and photograph its page."""
    with TemporaryDirectory() as name:
        services.write(Path(name))
        subprocess.run([SCANCP, "run", *JOB, "--out", "shop"], cwd=name, check=True)
        photograph(Path(name) / "shop", path)


if __name__ == "__main__":
    main(sys.argv[1])
