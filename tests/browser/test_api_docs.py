"""The API's own page: Swagger UI, with nothing from outside and under the strict CSP."""

import pytest
from playwright.sync_api import expect

from tests.support.browsing import assert_accessible, assert_fits

pytestmark = pytest.mark.once


def test_a_call_can_be_tried_from_the_docs(demo, page):
    key = demo.folder / "data/demo/fjordetaten/cert.p12"
    token = demo.run("token", "--client-id", "fjord-selvbetjening", "--scope", "idporten:dcr.write", "--key", key)
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(f"{demo.url}/sign-in/")
    page.get_by_role("contentinfo").get_by_role("link", name="Self-service API").click()

    page.get_by_role("button", name="Authorize", exact=True).click()
    page.locator(".modal-ux input").fill(token.stdout.strip())
    page.get_by_role("button", name="Apply credentials").click()
    page.locator(".close-modal").click()

    route = page.locator("#operations-Clients-create_client")
    route.get_by_text("Create client").click()
    route.get_by_role("button", name="Try it out").click()
    route.get_by_role("button", name="Execute").click()
    expect(route.locator(".live-responses-table")).to_contain_text('"client_orgno": "312000008"', timeout=20_000)

    route = page.locator("#operations-Clients-list_clients")
    route.get_by_text("List clients").click()
    route.get_by_role("button", name="Try it out").click()
    route.get_by_label("size").fill("1")
    route.get_by_role("button", name="Execute").click()
    expect(route.locator(".request-url")).to_contain_text("size=1", timeout=20_000)

    assert_accessible(page)
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 360, "height": 900})
    assert_accessible(page)
    assert_fits(page)
    assert [url for url in fetched if not url.startswith((demo.url, "data:", "blob:"))] == []


def test_without_javascript_the_page_leads_to_the_document(demo, new_page):
    page = new_page(java_script_enabled=False)
    page.goto(f"{demo.url}/api/v1/docs/")
    document = page.request.get(demo.url + page.get_by_role("link", name="openapi.json").get_attribute("href")).json()
    assert "`idporten:dcr.write`" in document["paths"]["/api/v1/clients"]["post"]["description"]
