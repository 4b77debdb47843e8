"""What `portner --help` opens with. Django's own list has no descriptions, and puts Portner's commands near the end."""

import textwrap

from django.core.management import get_commands, load_command_class

from portal.management.base import PortnerCommand


def overview() -> str:
    ours = {name: load_command_class(app, name) for name, app in sorted(get_commands().items()) if app == "portal"}
    lines = [
        textwrap.fill(str(command.help), 100, initial_indent=f"  {name:22}  ", subsequent_indent=" " * 26)
        for name, command in ours.items()
        if isinstance(command, PortnerCommand)
    ]
    return "\n".join(["Portner's commands:", *lines, ""])
