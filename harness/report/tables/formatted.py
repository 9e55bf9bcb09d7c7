"""The comparison tables in words and rounded numbers, for the terminal, the page and export."""

import numpy as np
import pandas as pd

from harness.analysis.overall import mean_without
from harness.analysis.paired import ROUNDING
from harness.report.run_folder import Contents
from harness.report.wording import (
    PRIVILEGED_NOTE,
    count,
    heading,
    marked,
    noun,
    percent,
    plural,
    setting,
    telling_columns,
    with_margin,
)


def glossary(contents: Contents) -> dict[str, str]:
    """What the headings mean."""
    objective, several = contents.manifest.objective, len(contents.cells) > 1
    name = noun(objective)
    terms = {"Hidden-days": "days that people spend infectious and undiagnosed."}
    if "harm" in contents.manifest.outcomes:
        terms["Harm"] = "infections, each weighed by its county's harm."
    terms.setdefault(heading(objective), "an outcome of the scenario's own county model.")
    terms[heading(objective)] += " Fewer is better." if name.endswith("s") else " Less is better."
    margin = ""
    if (contents.overall["averted_share_high"] > contents.overall["averted_share"]).any():
        real = contents.runs.observed.any()
        margin = ", with the 95% margin across windows" if real else ", with the paired 95% margin"
    if several:
        terms["Change"] = (
            f"in mean {name} against doing nothing. The largest epidemics weigh most in it."
        )
    return terms | {
        "Averted": f"the share of {name} saved within the horizon against doing nothing"
        + ", taken in each cell and then averaged" * several
        + f"{margin}.",
        "Of oracle": "Averted, divided by the oracle's.",
        "Captured": "the share of what the oracle averts in a cell.",
        "Rank": 'by Averted. "=" marks a statistical tie.',
    }


def shown_metrics(contents: Contents) -> list[str]:
    """The counts that stand in the main table, beginning with the objective."""
    manifest = contents.manifest
    usual = ("hidden_days", "infections", "confirmed")
    return list(dict.fromkeys([manifest.objective, *manifest.outcomes, *usual]))


def with_ratios(contents: Contents) -> pd.DataFrame:
    """`overall`, with the two ratios that a reader would work out from its columns."""
    table, runs = contents.overall, contents.runs
    shares = table.set_index("policy")["averted_share"]
    best, without = shares.get(runs.oracle, np.nan), mean_without(runs)
    return table.assign(
        change=table[runs.objective] / without - 1 if without > 0 else np.nan,
        of_oracle=table["averted_share"] / best if best > ROUNDING else np.nan,
    )


def design(contents: Contents) -> str:
    """Such as "12 cells x 6 policies x 30 replicates"."""
    manifest = contents.manifest
    sizes = (
        plural(len(manifest.cells), "cell"),
        plural(len(manifest.policies), "policy", "policies"),
        plural(manifest.replicates, "replicate"),
    )
    return " x ".join(sizes)


def rank_text(rank: object, tied_with: str) -> str:
    return "-" if pd.isna(rank) else f"{rank}{'=' if tied_with else ''}"


def overall_table(contents: Contents) -> pd.DataFrame:
    """Columns that would be empty are left out."""
    objective, *others = shown_metrics(contents)
    several = len(contents.cells) > 1
    rows = [
        {
            "Rank": rank_text(row["rank"], row["tied_with"]),
            "Policy": marked(row["policy"], row["privileged"]),
            heading(objective): count(row[objective]),
            "Change": percent(row["change"]) if several else "",
            "Averted": with_margin(row["averted_share"], row["averted_share_low"]),
            "Of oracle": percent(row["of_oracle"]) if several else "",
            "Captured": "" if several else percent(row["captured"]),
            **{heading(name): count(row[name]) for name in others},
            "Failed": count(row["failed"]) if row["failed"] else "",
        }
        for row in with_ratios(contents).to_dict("records")
    ]
    return _without_empty(pd.DataFrame(rows))


def robustness_table(contents: Contents) -> pd.DataFrame:
    rows = [
        {
            "Policy": marked(row.policy, row.privileged),
            "Best in": percent(row.best_share, 0),
            "Mean regret": percent(row.mean_regret),
            "Worst regret": percent(row.worst_regret),
            "Averted in worst 5% of runs": percent(row.tail_averted_share),
            "Mean captured": percent(row.captured),
            "Failed": count(row.failed) if row.failed else "",
        }
        for row in contents.overall.itertuples()
    ]
    return _without_empty(pd.DataFrame(rows))


def cells_table(contents: Contents) -> pd.DataFrame:
    """The share averted, with a row per cell and a column per policy. "!" marks failed runs."""
    cells, summary = contents.cells, contents.summary
    settings = cells[telling_columns(cells)].map(setting)
    shares = {
        marked(entry.label, entry.privileged): [
            percent(row.averted_share) + ("!" if row.failed else "")
            for row in summary[summary["policy"] == entry.label].itertuples()
        ]
        for entry in contents.manifest.policies
        if entry.builtin != "none"
    }
    return pd.concat([settings, pd.DataFrame(shares, index=settings.index)], axis=1)


def worth_table(contents: Contents) -> pd.DataFrame:
    """The budget that `population` would need, with a row per cell and a column per policy."""
    worth, cells = contents.worth, contents.cells
    texts = [
        f"over {count(most)}" if needed == np.inf else count(float(f"{needed:.3g}"))
        for needed, most in zip(worth["needed"], worth["most"], strict=True)
    ]
    needs = worth.assign(text=texts).pivot(index="cell", columns="policy", values="text")
    names = {e.label: marked(e.label, e.privileged) for e in contents.manifest.policies}
    needs = needs[[label for label in names if label in needs]].rename(columns=names)
    columns = list(dict.fromkeys([*telling_columns(cells), "budget"]))
    return pd.concat([cells.loc[needs.index, columns].map(setting), needs], axis=1)


def worth_note(contents: Contents) -> str:
    return (
        f"The {contents.supply()} a day that population would need for each policy's "
        f"{noun(contents.manifest.objective)}. It is read between the budgets that were run, and "
        "never beyond them."
    )


def footnotes(table: pd.DataFrame, contents: Contents) -> list[str]:
    notes = [f"{term}: {text}" for term, text in glossary(contents).items() if term in table]
    return notes + [PRIVILEGED_NOTE] * bool(contents.overall["privileged"].any())


def _without_empty(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any()]
