"""Chromium, as a reader's phone, for the tests of built pages."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def phone():
    """A page, and the list that gathers its errors, dialogues and requests to other sites."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    faults = []

    def refuse(route):
        faults.append(f"request for {route.request.url}")
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 390, "height": 800}, timezone_id="America/Los_Angeles")
        page.route("http*://**", refuse)
        page.on("console", lambda line: line.type == "error" and faults.append(f"{page.url}: {line.text}"))
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        page.on("dialog", lambda dialog: (faults.append(f"dialogue: {dialog.message}"), dialog.dismiss()))
        yield page, faults


def visit(page, file):
    page.goto(file.as_uri())
    page.wait_for_function("!document.querySelector('.chart:not([data-live])')", timeout=60_000)
    page.evaluate("window.MathJax?.startup?.promise")


def pdf_text(file):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.run(["pdftotext", "-raw", file, "-"], capture_output=True, text=True, check=True).stdout
    return " ".join(text.replace("\u200b", "").split())
