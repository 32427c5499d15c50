"""The system's Chromium, driven by Playwright. Mark the tests that use it `services`.

A lone test imports the fixture `page`. Many tests share one `chromium()`, since it is slow to start.
"""

import shutil
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import async_playwright, expect

from tests.support.services import program
from tests.support.waiting import TIMEOUT_S


@asynccontextmanager
async def chromium():
    expect.set_options(timeout=TIMEOUT_S * 1000)
    path = (
        shutil.which("chromium-browser") or shutil.which("google-chrome") or program("chromium", "chromium")
    )
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=path) as browser,
    ):
        yield browser


@asynccontextmanager
async def fresh_page(browser):
    """A script error, or anything that the page's content policy blocks, fails the test."""
    faults = []
    async with await browser.new_page(viewport={"width": 1440, "height": 900}) as page:
        page.set_default_timeout(TIMEOUT_S * 1000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        yield page
    assert not faults, "\n".join(faults)


@pytest.fixture
async def page():
    async with chromium() as browser, fresh_page(browser) as page:
        yield page
