"""Draw the README's picture: python -m examples.readme_picture FILE.png"""

import io
import sys

from PIL import Image

import scancp
from examples.chromium import chromium
from examples.sensors import sensors

WIDTH = 900  # pixels, as wide as a README is shown
COLOURS = 128  # a palette makes the file several times smaller, and a plot needs no more


def main(path: str) -> None:
    """Scan the example's pressure sensor, and photograph `result.plot()`."""
    figure = scancp.scan_cp(sensors()["pressure"]).plot().update_layout(width=WIDTH)
    with chromium() as browser:
        page = browser.new_page()
        page.set_content(figure.to_html(config={"staticPlot": True}))
        shot = page.locator(".svg-container").screenshot()
    Image.open(io.BytesIO(shot)).quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1])
