"""`shcr new`, `shcr check` and `shcr list`: the commands for a plug-in's author."""

import inspect
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from harness.cli.common import POLICY_HELP, name_or_table, print_table, say


def new(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")]) -> None:
    """Write a scenario, sample data and a policy that run as they are."""
    from harness.commands.new import new as write_starter
    from harness.commands.shell import quoted

    for path in write_starter(folder):
        say(str(path))
    say(
        f"\nNext:\n  cd {quoted(folder.as_posix())}\n  shcr check my_policy.py:Hotspots\n"
        "  shcr run scenario.toml",
        stderr=True,
    )


def check(policy: Annotated[str, typer.Argument(metavar="P", help=POLICY_HELP)]) -> None:
    """Try a policy on awkward cases, and say how to fix what fails."""
    from harness.commands.check import check as check_policy

    cases = check_policy(name_or_table(policy), strict=False)
    for row in cases.itertuples():
        if row.passed:
            say(f"ok    {row.case}")
        else:
            say(f"FAIL  {row.case}", "red")
            say(f"      {row.problem}\n      Fix: {row.fix}")
    say(f"\n{cases['passed'].sum()} of {len(cases)} checks passed.")
    raise typer.Exit(0 if cases["passed"].all() else 1)


def list_() -> None:
    """Show the policies, with their options, and the built-in scenarios."""
    from harness.commands.catalogue import available
    from harness.report.wording import PRIVILEGED_NOTE, marked

    catalogue = available()
    rows = (
        [marked(row.name, row.privileged), row.description + _options(row.options)]
        for row in catalogue.policies.itertuples()
    )
    print_table(["Policy", "What it does"], rows, left=(0, 1))
    say(f"{PRIVILEGED_NOTE}\n", "dim")
    print_table(["Scenario", "What it is"], catalogue.scenarios.to_numpy(), left=(0, 1))


def _options(defaults: dict[str, Any]) -> str:
    def shown(name: str, default: Any) -> str:
        if default is inspect.Parameter.empty:
            return f"{name} (required)"
        return name if default is None else f"{name} = {json.dumps(default, default=repr)}"

    return "\nOptions: " + ", ".join(map(shown, defaults, defaults.values())) if defaults else ""
