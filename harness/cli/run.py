"""`shcr run`."""

import typer

from harness.cli.common import (
    JobsOption,
    OutOption,
    PoliciesOption,
    ScenarioArgument,
    SchedulerOption,
    SetOption,
    settings_from,
)


def run(
    scenario: ScenarioArgument,
    out: OutOption = None,
    policy: PoliciesOption = None,
    set_: SetOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run every policy in every cell of the grid, and compare them."""
    from harness.cli.comparison import print_comparison
    from harness.commands.run import run as run_grid

    results = run_grid(
        scenario,
        out=out,
        policies=policy or None,
        settings=settings_from(set_),
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    print_comparison(results)
    if len(results.failures):
        raise typer.Exit(1)
