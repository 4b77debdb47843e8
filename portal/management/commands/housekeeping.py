from datetime import timedelta
from typing import Any

from django.core.management import CommandError, CommandParser

from issuers.keys import rotation
from organisations import mail
from portal.chores.schedule import CHORES, ChoreFailed
from portal.database.startup import prepare_database
from portal.management.base import PortnerCommand, actor_of
from portal.management.existing import require_database_in_use
from scopes.telling.mailing import mail_notices


class Command(PortnerCommand):
    help = "Notices, expiry mail, revocation lists, signing-key rotation and purging. `serve` does this by itself."

    def add_arguments(self, parser: CommandParser) -> None:
        keys = parser.add_mutually_exclusive_group()
        keys.add_argument(
            "--rotate-signing-keys",
            metavar="SECONDS",
            nargs="?",
            type=int,
            const=int(rotation.PUBLISH_AHEAD.total_seconds()),
            help="publish new keys now, and sign with them after this long (default: two days)",
        )
        keys.add_argument(
            "--replace-signing-keys",
            action="store_true",
            help="after a leak: sign with new keys now, and delete the old ones, so that their tokens no longer verify",
        )

    def handle(self, *, rotate_signing_keys: int | None, replace_signing_keys: bool, **options: Any) -> None:
        if not 0 <= (rotate_signing_keys or 0) <= rotation.ROTATE_AFTER.total_seconds():
            raise CommandError("Give --rotate-signing-keys a number of seconds from 0 to 90 days.")
        if replace_signing_keys:
            require_database_in_use("no keys were replaced")
        else:
            prepare_database()
        if rotate_signing_keys is not None:
            rotation.rotate_now(actor_of(self), publish_ahead=timedelta(seconds=rotate_signing_keys))
            self.stdout.write(f"New signing keys are published, and sign in {rotate_signing_keys} seconds.")
        if replace_signing_keys:
            rotation.replace_now(actor_of(self))
            self.stdout.write("New signing keys sign now, and the old ones are no longer published.")
        failures = []
        for name, (_interval, chore) in CHORES.items():
            try:
                self.stdout.write(f"{name}: {chore()}")
            except ChoreFailed as failure:
                failures.append(f"{name}: {failure}")
        while mail_notices(quiet=timedelta(0)):
            pass
        self.stdout.write(f"mail: {sum(iter(mail.send_pending, 0))} sent")
        if failures:
            raise CommandError("; ".join(failures))
