"""django-oauth-toolkit at its fastest: no middleware, kept connections, unhashed secrets. Run it to seed it."""

import sys

import environ
from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.urls import include, path

SECRET = "a-secret-for-the-benchmark"

settings.configure(
    SECRET_KEY=SECRET,
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "oauth2_provider"],
    DATABASES={"default": environ.Env().db() | {"CONN_MAX_AGE": None}},
    OAUTH2_PROVIDER={"SCOPES": {"api": "An API"}, "ACCESS_TOKEN_EXPIRE_SECONDS": 120},
)
application = get_wsgi_application()
urlpatterns = [path("", include("oauth2_provider.urls"))]

if __name__ == "__main__":
    from oauth2_provider.models import Application

    call_command("migrate", verbosity=0)
    kind = {
        "client_type": "confidential",
        "authorization_grant_type": "client-credentials",
        "hash_client_secret": False,
    }
    Application.objects.bulk_create(
        Application(client_id=f"client-{number}", client_secret=SECRET, **kind) for number in range(int(sys.argv[1]))
    )
