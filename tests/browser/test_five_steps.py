"""From a new API to a verified token, and back to a refusal."""

import jwt
import pytest
import requests
from authlib.integrations.requests_client import AssertionSession
from authlib.oauth2 import OAuth2Error
from joserfc.jwk import RSAKey
from playwright.sync_api import expect

from tests.support.browsing import sign_in_as
from tests.support.grants import private_key, private_pem, public_pem


def fetch_token(metadata, client_id, kid):
    session = AssertionSession(
        token_endpoint=metadata["token_endpoint"],
        issuer=client_id,
        subject=None,
        audience=metadata["issuer"],
        claims={"scope": "difi:api3"},
        key=RSAKey.import_key(private_pem(private_key())),
        header={"alg": "RS256", "kid": kid},
        expires_in=120,
    )
    return session.refresh_token()["access_token"]


def test_a_new_api_gives_a_verified_token_until_access_is_revoked(demo, new_page):
    staff, provider, consumer = new_page(), new_page(), new_page()

    sign_in_as(staff, demo, "staff")
    staff.get_by_role("link", name="Prefixes", exact=True).click()
    staff.get_by_role("link", name="Add prefix").click()
    staff.get_by_label("Prefix:").fill("difi")
    staff.get_by_label("Owner:").select_option("312000008")
    staff.get_by_role("button", name="Save", exact=True).click()
    expect(staff.locator(".messagelist")).to_contain_text("was added successfully")

    sign_in_as(provider, demo, "provider")
    provider.get_by_role("link", name="My APIs").click()
    provider.get_by_role("link", name="New scope").click()
    provider.get_by_label("Prefix").select_option("difi")
    provider.get_by_label("Subscope").fill("api3")
    provider.get_by_label("Description", exact=True).fill("The third API")
    provider.get_by_role("button", name="Create the scope").click()
    provider.get_by_role("link", name="Grant access").click()
    provider.get_by_label("organisation number").fill("889 640 782")
    provider.get_by_role("button", name="Grant", exact=True).click()
    expect(provider.get_by_role("row", name="Solvik kommune")).to_contain_text("Approved")

    sign_in_as(consumer, demo, "consumer")
    consumer.get_by_role("link", name="New integration").click()
    consumer.get_by_role("link", name="Call an API from a server").click()
    consumer.get_by_label("Name", exact=True).fill("Night job")
    consumer.get_by_label("Search for a scope").fill("api3")
    expect(consumer.locator(".picker .choice")).to_have_count(1)
    consumer.get_by_label("difi:api3").check()
    consumer.get_by_role("button", name="Create the integration").click()
    consumer.get_by_role("link", name="Add a key").click()
    consumer.get_by_label("Public key").fill(public_pem(private_key()))
    consumer.get_by_role("button", name="Add the key").click()
    client_id, kid = (consumer.locator(f"#{name} code").inner_text() for name in ("client-id", "kids"))

    metadata = requests.get(f"{demo.url}/maskinporten/.well-known/oauth-authorization-server").json()
    token = fetch_token(metadata, client_id, kid)
    key = jwt.PyJWKClient(metadata["jwks_uri"]).get_signing_key_from_jwt(token)
    claims = jwt.decode(token, key, ["RS256"], issuer=f"{demo.url}/maskinporten/")
    assert (claims["scope"], claims["consumer"]["ID"], claims["client_id"]) == (
        "difi:api3",
        "0192:889640782",
        client_id,
    )

    provider.get_by_role("link", name="Revoke Solvik kommune").click()
    provider.get_by_role("button", name="Revoke access").click()
    expect(provider.locator(".notice.success")).to_contain_text("is revoked")
    with pytest.raises(OAuth2Error, match="forbidden: MP-250"):
        fetch_token(metadata, client_id, kid)
