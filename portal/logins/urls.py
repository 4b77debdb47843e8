from django.urls import URLPattern, URLResolver, include, path

from portal.logins import logos, representatives, trials

integration = [
    path("try-login/", trials.start, name="try_login"),
    path("try-login/result/", trials.result, name="try_login_result"),
    path("logo/", logos.index, name="logo"),
    path("logo/remove/", logos.remove, name="remove_logo"),
    path("logo/<id:entry_id>/remove/", logos.remove, name="remove_logo"),
]

organisation: list[URLPattern | URLResolver] = [
    path("representatives/", representatives.index, name="representatives"),
    path("representatives/new/", representatives.add, name="add_representative"),
    path("representatives/<id:entry_id>/edit/", representatives.edit, name="edit_representative"),
    path("representatives/<id:entry_id>/remove/", representatives.remove, name="remove_representative"),
    path("integrations/<str:client_id>/", include(integration)),
]

urlpatterns = [path("org/<orgno:orgno>/", include(organisation))]
