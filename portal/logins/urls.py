from django.urls import path

from portal.pages import overview

urlpatterns = [path("org/<orgno:orgno>/representatives/", overview.history, name="representatives")]
