"""Draw the manual's pictures of the example sensors: python -m examples.pictures FOLDER"""

import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Browser

import scancp
from examples.chromium import chromium
from examples.sensors import sensors
from examples.transcripts import output_of

WIDTH = 900  # pixels, as wide as a README is shown
REPORT_VIEWPORT = {"width": 1100, "height": 1000}
COLOURS = 128  # a palette makes the file several times smaller, and a plot needs no more


def result_picture(browser: Browser) -> bytes:
    """`result.plot()` for the pressure sensor."""
    figure = scancp.scan_cp(sensors()["pressure"]).plot().update_layout(width=WIDTH)
    page = browser.new_page()
    page.set_content(figure.to_html(config={"staticPlot": True}))
    return page.locator(".svg-container").screenshot()


def report_picture(browser: Browser) -> bytes:
    """The first screen of the report that `scancp detect --plot` writes."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        sensors().to_csv(folder / "sensors.csv")
        output_of("scancp detect sensors.csv --plot report.html", folder)
        page = browser.new_page(viewport=REPORT_VIEWPORT)
        page.goto((folder / "report.html").as_uri(), wait_until="networkidle")
        return page.screenshot()


def main(folder: Path) -> None:
    with chromium() as browser:
        for name, draw in {"example.png": result_picture, "example-report.png": report_picture}.items():
            picture = Image.open(io.BytesIO(draw(browser)))
            picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(folder / name, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
