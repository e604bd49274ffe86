"""The first chapter's sliders, in JupyterLab with a real kernel."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from tools.refresh import BOOK

pytestmark = pytest.mark.browser

CHAPTER = BOOK / "01_feedback.ipynb"
OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--LabApp.expose_app_in_browser=True",
    "--LabApp.news_url=None",
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
KERNEL_IS_IDLE = """() =>
  window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === "idle" """


@pytest.fixture
def chapter_url(tmp_path):
    """Serve a copy of the chapter, since JupyterLab saves what it opens, with private settings."""
    shutil.copy(CHAPTER, tmp_path)
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path / name.lower()) for name in ("CONFIG", "DATA", "RUNTIME")}
    environment = os.environ | folders | {"PYTHONPATH": str(BOOK)}
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *OPTIONS], cwd=tmp_path, env=environment)
    try:
        deadline = time.monotonic() + 120
        while not list(tmp_path.glob("runtime/jpserver-*-open.html")):
            assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
            time.sleep(0.2)
        info = json.loads(next(tmp_path.glob("runtime/jpserver-*.json")).read_text())
        yield f"{info['url']}lab/tree/{CHAPTER.name}?token={info['token']}"
    finally:
        server.terminate()
        server.wait(60)


def test_a_live_slider_redraws_its_picture(browser, chapter_url):
    # A tall window, because JupyterLab renders only the cells in view.
    with browser.new_page(viewport={"width": 1200, "height": 5000}) as page:
        page.set_default_timeout(180_000)
        page.goto(chapter_url)
        page.wait_for_function(KERNEL_IS_IDLE)
        page.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells'); }")
        page.evaluate("async () => { await jupyterapp.shell.currentWidget.content.scrollToItem(0); }")

        figure = page.locator(".jp-OutputArea-output:has(.noUi-handle)").first
        handle = figure.locator(".noUi-handle").first
        handle.wait_for()
        picture = figure.locator(".bk-panels")
        before = picture.element_handle()
        old_html = before.inner_html()
        handle.press("ArrowLeft" if float(handle.get_attribute("aria-valuenow")) > 0 else "ArrowRight")
        page.wait_for_function("(node) => !node.isConnected", arg=before, timeout=30_000)

        assert picture.inner_html() != old_html
        expect(
            page.locator("[data-mime-type='application/vnd.jupyter.stderr']", has_text="Error")
        ).to_have_count(0)
