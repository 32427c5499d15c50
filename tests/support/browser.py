"""The system's Chromium, driven by Playwright. Mark the tests that use it `services`.

A lone test imports the fixture `page`. Many tests share one `chromium()`, since it is slow to start.
"""

import shutil
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import async_playwright, expect

from tests.support.services import program
from tests.support.waiting import TIMEOUT_S

# Without a graphics card Chromium would imitate one, which costs more than the page does.
_ARGUMENTS = ["--disable-gpu", "--disable-software-rasterizer"]


@asynccontextmanager
async def chromium():
    """One window, which a blank tab keeps open: a new one costs more than most tests. Tabs share storage only
    where they share a port."""
    expect.set_options(timeout=TIMEOUT_S * 1000)
    path = (
        shutil.which("chromium-browser") or shutil.which("google-chrome") or program("chromium", "chromium")
    )
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=path, args=_ARGUMENTS) as browser,
    ):
        window = await browser.new_context(viewport={"width": 1440, "height": 900})
        await window.new_page()
        yield window


@asynccontextmanager
async def fresh_page(browser):
    """A script error, or anything that the page's content policy blocks, fails the test."""
    faults = []
    async with await browser.new_page() as page:
        page.set_default_timeout(TIMEOUT_S * 1000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        yield page
    assert not faults, "\n".join(faults)


@pytest.fixture
async def page():
    async with chromium() as browser, fresh_page(browser) as page:
        yield page
