import codecs
from typing import Any

from django.core.management import CommandError, CommandParser

from clients.models import BlockedKey, Client, ClientKey, Stop
from organisations.models import Deployment, Organisation
from portal.database.startup import prepared_database
from portal.declarations.exporting import export_client, export_declaration
from portal.declarations.writing import as_yaml
from portal.management.base import PortnerCommand
from portal.management.existing import CHECK_THE_PLACE
from portner.base.numbers import parse_orgno
from portner.base.progress import showing_progress
from portner.base.values import shown


class Command(PortnerCommand):
    help = "Prints the registry as a declaration that `apply` reads back."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--orgno", help="only this organisation")
        parser.add_argument("--client-id", help="only this client, and nothing else of its organisation")
        parser.add_argument("--no-members", action="store_true", help="leave the members out")

    def handle(self, *, orgno: str | None, client_id: str | None, no_members: bool, **options: Any) -> None:
        orgno = parse_orgno(orgno) if orgno else None
        with prepared_database(keep=False), showing_progress():
            if orgno and not Organisation.objects.filter(orgno=orgno).exists():
                raise CommandError(f"No organisation here has the number {orgno}. {CHECK_THE_PLACE}")
            # YAML's own escapes are read back rightly, whatever code page the output passes through.
            encoding = codecs.lookup(getattr(self.stdout, "encoding", None) or "utf-8").name
            ascii_only = not encoding.startswith("utf")
            clients = Client.objects.filter(organisation=orgno) if orgno else Client.objects.all()
            if client_id is None:
                text = export_declaration(orgno, ascii_only=ascii_only, members=not no_members)
            elif client := (clients := clients.with_id(client_id)).first():
                text, orgno = as_yaml(export_client(client), ascii_only=ascii_only), client.organisation_id
            else:
                place = f"of {orgno}" if orgno else "here"
                raise CommandError(f"No client {place} has the id “{shown(client_id)}”. Copy it from its page.")
            self.stdout.write(text, ending="")
            stopped = Stop.objects.filter(client__in=clients)
            for stopped_id in sorted(set(stopped.values_list("client__client_id", flat=True))):
                self.stderr.write(f"Warning: {stopped_id} is exported as deactivated, without the stop on it.")
            shut = Organisation.objects.exclude(state=Organisation.State.ACTIVE).order_by("orgno")
            for one in shut.filter(orgno=orgno) if orgno else shut:
                self.stderr.write(f"Warning: {one.orgno} is {one.state}, and in another database it will be open.")
            blocked = ClientKey.objects.filter(thumbprint__in=BlockedKey.objects.values("pk")).order_by("kid")
            for key in blocked.filter(client__in=clients):
                self.stderr.write(
                    f"Warning: the key {key.kid} is exported without its block, and would work in another database."
                )
        if not Deployment.objects.exists():
            self.stderr.write(f"Warning: this database is empty. {CHECK_THE_PLACE}")
