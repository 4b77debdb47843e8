from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

# Tokens write to these all the time, and nobody searches a digest by its beginning.
TABLES = ("issuers_usedgrant", "issuers_storedtoken", "login_authorization", "login_refreshtoken")


def drop(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    """On PostgreSQL, Django gives every indexed text column a second index, for LIKE."""
    database = schema_editor.connection
    with database.cursor() as cursor:
        for table in TABLES:
            for name in database.introspection.get_constraints(cursor, table):
                if name.endswith("_like"):
                    schema_editor.execute(f"DROP INDEX {schema_editor.quote_name(name)}")


class Migration(migrations.Migration):
    dependencies = [
        ("issuers", "0004_hash_keys"),
        ("login", "0008_synthetic_organisation"),
        ("portal", "0003_reads_nynorsk"),
    ]

    operations = [
        migrations.RunPython(drop, migrations.RunPython.noop),
    ]
