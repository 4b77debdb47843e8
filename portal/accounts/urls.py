from django.contrib.auth.views import LogoutView
from django.urls import path

from portal.accounts import sign_in
from portal.pages import overview

urlpatterns = [
    path("sign-in/", sign_in.SignIn.as_view(), name="sign_in"),
    path("sign-out/", LogoutView.as_view(), name="sign_out"),
    path("org/<orgno:orgno>/members/", overview.history, name="members"),
]
