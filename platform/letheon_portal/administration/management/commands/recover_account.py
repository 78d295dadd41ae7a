from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from letheon_portal.accounts.models import User
from letheon_portal.administration.recovery import recover_account


class Command(BaseCommand):
    help = "Let a user back in whom no administrator can help. Their sign-ins and tokens end."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--password", action="store_true", help="Print a new password.")
        parser.add_argument(
            "--second-factor", action="store_true", help="Remove the app and the recovery codes."
        )

    def handle(self, *args: Any, **options: Any) -> None:
        lost = {name: options[name] for name in ("password", "second_factor")}
        if not any(lost.values()):
            raise CommandError("Say what was lost: --password, --second-factor, or both.")
        active = User.objects.filter(is_active=True)
        if (user := active.filter(email=options["email"].strip().lower()).first()) is None:
            known = ", ".join(active.filter(is_administrator=True).values_list("email", flat=True))
            raise CommandError(
                f"No active user has the address {options['email']}. Administrators: {known}."
            )
        password = recover_account(user, **lost)
        if lost["second_factor"]:
            self.stdout.write("The second factor is removed. Set up a new one after signing in.")
        if password:
            self.stdout.write(
                f"Sign in as {user.email} with the password {password} (shown only now)"
            )
