"""Remakes docs/images/report.png from the example replay. It needs the dev extra, and chromium on PATH."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "replay"
_WIDTH = 1100
#: Chromium would otherwise call home as it starts.
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium(path: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", *_QUIET])


def main() -> None:
    program = shutil.which("chromium") or sys.exit("chromium is not on PATH: install it")
    picture = ROOT / "docs" / "images" / "report.png"
    with tempfile.TemporaryDirectory() as folder, chromium(program) as browser:
        report = Path(folder) / "report.html"
        inputs = [EXAMPLE / "trace.csv", "-f", EXAMPLE / "scaler.yaml"]
        replay = [sys.executable, "-m", "controller.cli", "replay", *inputs, "--html", report]
        subprocess.run(list(map(str, replay)), check=True, cwd=ROOT)
        page = browser.new_page(viewport={"width": _WIDTH, "height": 900})
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-drawn]")
        height = page.evaluate("document.getElementById('curves').getBoundingClientRect().bottom") + 6
        page.screenshot(path=picture, full_page=True, clip={"x": 0, "y": 0, "width": _WIDTH, "height": height})
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
