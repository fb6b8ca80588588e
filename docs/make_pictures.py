"""Follows the tutorial in a browser, and takes the manual's pictures. Run it with `make pictures`.

It works on a copy of the demo, and needs chromium.
"""

import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from playwright.sync_api import Page, sync_playwright

from tests.servers import free_port

DOCS = Path(__file__).parent
PATIENCE_SECONDS = 300


@contextmanager
def served(home: Path) -> Iterator[str]:
    """Runs `idxrisk serve`, and gives the dashboard's address once it answers."""
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    command = [Path(sys.executable).with_name("idxrisk"), "--home", home, "serve"]
    with subprocess.Popen([*command, f"--port={port}", f"--prefect-port={free_port()}"]) as service:
        try:
            for _ in range(PATIENCE_SECONDS):
                with suppress(httpx.TransportError):
                    httpx.get(address, trust_env=False, timeout=PATIENCE_SECONDS)
                    break
                time.sleep(1)
            yield address
        finally:
            service.terminate()


def take(page: Page, name: str) -> None:
    page.wait_for_load_state("networkidle")
    page.screenshot(path=DOCS / "pictures" / f"{name}.png")


def press(page: Page, label: str) -> None:
    page.get_by_role("button", name=label, exact=True).first.click()


def open_when_done(page: Page) -> None:
    page.wait_for_selector("#state[data-state=done]")
    page.get_by_role("link", name="Open my_fund").click()


def follow_the_tutorial(page: Page, address: str) -> None:
    page.goto(address)
    take(page, "overview")

    fund = re.findall(r"(?s)```csv\n(.*?)```", (DOCS / "tutorial.md").read_text())[0]
    page.get_by_role("link", name="Files", exact=True).click()
    file = {"name": "my_fund.csv", "mimeType": "text/csv", "buffer": fund.encode()}
    page.get_by_label("Holdings or trades", exact=True).set_input_files([file])  # type: ignore[list-item]
    press(page, "Preview holdings or trades")
    page.locator("[name=portfolio]").fill("my_fund")
    page.locator("[name=date]").fill(str(date.today() - timedelta(days=60)))
    press(page, "Preview again")
    page.wait_for_selector("#values")
    take(page, "preview")
    press(page, "Confirm and load")
    open_when_done(page)

    page.get_by_role("link", name="Change the limits").click()
    page.locator("[name=weight]").fill("60")
    press(page, "Save the limits")
    open_when_done(page)
    take(page, "portfolio")

    page.get_by_label("Buy, in lots").fill("XAAA=90000")
    press(page, "Try it")
    take(page, "what-if")

    page.emulate_media(color_scheme="dark")
    page.goto(f"{address}/stocks/XAAA")
    take(page, "stock")


def main() -> None:
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        home = shutil.copytree(DOCS.parent / ".demo", Path(folder) / "home")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 860})
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        with served(home) as address:
            follow_the_tutorial(page, address)


if __name__ == "__main__":
    main()
