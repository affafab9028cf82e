"""Retake docs/report.png, the example's first screen: python -m tests.report.screenshot"""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.report.support import LAPTOP, Report, chromium, new_page

ROOT = Path(__file__).parents[2]

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        report = Report(ROOT / "data/insurer/study.yaml", Path(folder))
        with chromium() as browser:
            page = new_page(browser, LAPTOP, device_scale_factor=1.25)
            page.goto(report.page.as_uri())
            height = page.locator("nav").bounding_box()["y"]
            clip = {"x": 57, "y": 0, "width": LAPTOP[0] - 114, "height": height}
            page.screenshot(path=ROOT / "docs/report.png", clip=clip, full_page=True)
