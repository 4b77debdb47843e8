from typing import Any

from django.conf import settings
from django.core.management import CommandError

from portal.database.resealing import StillWritten, reseal_all
from portal.management.base import PortnerCommand
from portal.management.existing import require_database_in_use
from portner.base.progress import showing_progress


class Command(PortnerCommand):
    help = "Encrypts under SECRET_KEY all that is under a key in SECRET_KEY_FALLBACKS. It is safe to run again."

    def handle(self, **options: Any) -> None:
        if not set(settings.SECRET_KEY_FALLBACKS) - {settings.SECRET_KEY}:
            raise CommandError(
                "There is no old key to change from. Set SECRET_KEY to a new key (openssl rand -hex 32) and "
                "SECRET_KEY_FALLBACKS to the old one. If Portner made that, it is in the data folder's secret_key."
            )
        require_database_in_use("it has no key to change")
        try:
            with showing_progress():
                outcome = reseal_all()
        except StillWritten:
            raise CommandError(
                "Something still encrypts with the old key. "
                "Restart every node with the new SECRET_KEY, and run this again."
            ) from None
        except KeyboardInterrupt:
            self.stderr.write("\nStopped. Nothing is lost: keep both keys, and run this again.")
            raise
        self.stdout.write(f"Values encrypted anew: {outcome.changed}.")
        if outcome.unreadable:
            places = ", ".join(f"{count} in {table}" for table, count in outcome.unreadable.items())
            raise CommandError(
                f"Some values open with none of the keys, and are left as they were: {places}. "
                "If there has been yet another key, add it to SECRET_KEY_FALLBACKS and run this again."
            )
        if outcome.changed:
            self.stdout.write(
                "All is under the new key. If any node still runs with the old one, restart it and run this again.\n"
                f"{_last_step()}"
            )
        else:
            self.stdout.write(
                "Nothing was under a fallback key.\n"
                "If this is the first run, the two are swapped, and the key is not changed: "
                "put the new key in SECRET_KEY and the old one in SECRET_KEY_FALLBACKS, and run this again.\n"
                f"If an earlier run encrypted values anew, the change is done. {_last_step()}"
            )


def _last_step() -> str:
    file = settings.PORTNER_DATA_DIR / "secret_key"
    if not file.exists():
        return "Remove SECRET_KEY_FALLBACKS, and restart every node."
    if file.read_text().strip() == settings.SECRET_KEY:
        return f"Remove SECRET_KEY_FALLBACKS, and restart every node. Keep {file}: it holds the key in use."
    return f"Remove SECRET_KEY_FALLBACKS and {file}, and restart every node."
