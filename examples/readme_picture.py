"""Draw the README's picture: python -m examples.readme_picture FILE.png"""

import sys

import scancp
from examples.chromium import chromium
from examples.sensors import sensors

WIDTH = 900  # pixels, as wide as a README is shown


def main(path: str) -> None:
    """Scan the example's pressure sensor, and photograph `result.plot()`."""
    figure = scancp.scan_cp(sensors()["pressure"]).plot().update_layout(width=WIDTH)
    with chromium() as browser:
        page = browser.new_page()
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.locator(".svg-container").screenshot(path=path)


if __name__ == "__main__":
    main(sys.argv[1])
