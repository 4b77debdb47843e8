from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from clients.jwk import thumbprint
from clients.key_files import holders_in, public_keys_in
from clients.key_reader import MAX_BYTES
from clients.models import BlockedKey
from organisations.deployment import registry_write
from portal.desk.blocking import THUMBPRINT, block_key
from portal.management.base import PortnerCommand, actor_of, read_file
from portal.management.existing import require_database_in_use

DEFAULT_REASON = "The key has leaked."


class Command(PortnerCommand):
    help = "Blocks a key that has leaked, for every client, and prints the clients that it hits."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "file", help="the key, public or private, or its certificate, in any format; or a thumbprint"
        )
        parser.add_argument("--password", default="", help="of an encrypted key or a PKCS#12 file")
        parser.add_argument("--reason", help=f"the clients' owners see it (default: {DEFAULT_REASON})")

    def run_from_argv(self, argv: list[str]) -> None:
        # One thumbprint in 64 starts with a hyphen, and would be read as an option.
        if "--" not in argv and (odd := [word for word in argv[2:] if word[:1] == "-" and THUMBPRINT.fullmatch(word)]):
            argv = [*(word for word in argv if word not in odd), "--", *odd]
        super().run_from_argv(argv)

    def handle(self, *, file: str, password: str, reason: str | None, **options: Any) -> None:
        if THUMBPRINT.fullmatch(file) and not Path(file).exists():
            thumbprints, holders = [file], {}
        else:
            data = read_file(file, MAX_BYTES)
            thumbprints = list(dict.fromkeys(map(thumbprint, public_keys_in(data, password))))
            holders = holders_in(data, password)
        require_database_in_use("nothing was blocked")
        lines = []
        with registry_write():
            for one in thumbprints:
                old, holder = BlockedKey.objects.filter(pk=one).first(), holders.get(one, "")
                why = reason if reason is not None else old.reason if old else DEFAULT_REASON
                clients = block_key(actor_of(self), thumbprint=one, reason=why, holder_orgno=holder)
                lines.append(f"{'Already blocked' if old else 'Blocked'}: {one}")
                lines += ["  The reason is changed."] if old and old.reason != why.strip() else []
                lines += [
                    f"  {client.client_id}  {client}, {client.supplier or client.organisation}" for client in clients
                ]
                lines += [] if clients else ["  No client has it or has used it."]
                lines += [f"  Its certificate names {holder}. Its members here, if any, are told."] if holder else []
        self.stdout.write("\n".join(lines))
