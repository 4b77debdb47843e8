"""Checks that every page in Chromium must pass."""

from axe_playwright_python.sync_playwright import Axe

_AXE = Axe()


def assert_accessible(page, only=None):
    rules = {"runOnly": only} if only else {}
    # Preloading makes axe add style elements of its own, which the CSP rightly blocks.
    violations = _AXE.run(page, options={"preload": False, "resultTypes": ["violations"], **rules}).response[
        "violations"
    ]
    found = [(violation["id"], [node["html"][:200] for node in violation["nodes"][:3]]) for violation in violations]
    assert not found, f"{page.url}: {found}"


def assert_fits(page):
    overflow = page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")
    assert overflow <= 0, f"{page.url} is {overflow} px too wide"


def sign_in_as(page, site, role):
    """The one-click sign-in of `portner demo`."""
    page.goto(f"{site.url}/sign-in/")
    with page.expect_navigation():
        page.locator(f"button[name=role][value={role}]").click()


def settle(page):
    """Waits until HTMX has nothing on its way."""
    page.wait_for_selector(".htmx-request, .htmx-swapping, .htmx-settling", state="detached")
