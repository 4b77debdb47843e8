import pytest
from django.db import connection

from issuers.login.models import Authorization, RefreshToken
from issuers.models import StoredToken, UsedGrant


@pytest.mark.parametrize("model", [UsedGrant, StoredToken, Authorization, RefreshToken])
def test_a_table_that_every_token_writes_to_has_no_column_indexed_twice(db, model):
    """On PostgreSQL, a migration that alters a text column can bring its index for LIKE back."""
    with connection.cursor() as cursor:
        found = connection.introspection.get_constraints(cursor, model._meta.db_table).values()
    indexed = [tuple(one["columns"]) for one in found if one["index"] or one["primary_key"]]
    assert ("digest",) in indexed and len(indexed) == len(set(indexed))
