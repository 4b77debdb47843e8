"""CSV that Norwegian Excel opens with a double click: UTF-8 with its mark, and semicolons."""

import csv
import re
from collections.abc import Iterable, Sequence
from datetime import datetime

from django.http import HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify

# An Excel that splits at commas instead would start a cell after each comma or line break too.
_BEFORE_A_FORMULA = re.compile(r'(\A|[,\n\t])(?=[\s"]{0,99}[-=+@\uff1d\uff0b\uff0d\uff20]|\s{100})')


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%Y-%m-%d %H:%M:%S}"
    return _BEFORE_A_FORMULA.sub(r"\1'", "" if value is None else str(value))


def csv_response(name: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> HttpResponse:
    response = HttpResponse("\ufeff", content_type="text/csv; charset=utf-8")
    filename = slugify(re.sub(r"[:/.]", "-", name), allow_unicode=True)
    response["Content-Disposition"] = str(content_disposition_header(True, f"{filename}.csv"))
    writer = csv.writer(response, delimiter=";")
    writer.writerow(header)
    writer.writerows([_text(value) for value in row] for row in rows)
    return response
