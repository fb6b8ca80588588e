"""`idxrisk user`"""

import os
import sys
from typing import Annotated, Literal

import typer

from idxrisk.cli.console import print_table, results
from idxrisk.cli.options import home_of
from schemas.errors import InputError
from tasks.running_service import PASSWORD_VARIABLE
from warehouse.authors import login_name

user = typer.Typer(help="Add, remove or list the dashboard's users.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The name to sign in with.")]


@user.command()
def add(
    context: typer.Context,
    name: Name,
    role: Annotated[
        Literal["viewer", "editor"],
        typer.Option(case_sensitive=False, help="A viewer can read, and an editor also change."),
    ],
) -> None:
    """Add a user. The password is asked for, or read from standard input.

    Once there is a user, everybody must sign in to the dashboard.
    """
    from idxrisk.access.users import add_user, check_new_name

    home = home_of(context)
    check_new_name(home, name)
    if sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    if password and password == os.environ.get(PASSWORD_VARIABLE):
        raise InputError(f"that is {PASSWORD_VARIABLE}, which also opens Prefect; choose another")
    add_user(home, name, role, password, login_name())
    results.print(f"Added the {role} {name}.")


@user.command()
def remove(context: typer.Context, name: Name) -> None:
    """Remove a user, who is signed out at once. The record of their changes stays."""
    from idxrisk.access.users import read_users, remove_user

    home = home_of(context)
    remove_user(home, name, login_name())
    results.print(f"Removed {name}.")
    if not read_users(home).users:
        results.print(
            f"No user is left. Without {PASSWORD_VARIABLE}, anybody on this machine may now edit."
        )


@user.command("list")
def list_users(context: typer.Context) -> None:
    """Show the users and their roles."""
    from idxrisk.access.users import read_users

    if users := read_users(home_of(context)).users:
        rows = ((each.name, each.role, str(each.added_at.date())) for each in users)
        print_table(("Name", "Role", "Added"), rows, "lll")
    else:
        results.print("There are no users. `idxrisk user add NAME --role editor` adds one.")
