"""For commands that would seem to succeed on a database that they had just made, in the wrong folder."""

from django.core.management import CommandError

from organisations.models import Deployment
from portal.database.startup import prepared_database

CHECK_THE_PLACE = "Check PORTNER_DATA_DIR or DATABASE_URL."


def require_database_in_use(otherwise: str) -> None:
    """It prepares one that is in use, and leaves a new one free to become either environment."""
    with prepared_database(keep=False):
        pass
    if not Deployment.objects.exists():
        raise CommandError(f"This database is empty, so {otherwise}. {CHECK_THE_PLACE}")
