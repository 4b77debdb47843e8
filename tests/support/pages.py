"""Reading replies from the portal."""

import html
import re


def text_of(response):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def errors_of(response):
    """The codes of the form's errors, by field. The form must have been shown again."""
    assert response.status_code == 200, f"expected the form again, got {response.status_code}"
    form = response.context["adminform"].form if "adminform" in response.context else response.context["form"]
    return {field: [error.code for error in errors] for field, errors in form.errors.as_data().items()}
