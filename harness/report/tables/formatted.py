"""The comparison tables in words and rounded numbers, for the terminal, the page and export."""

import pandas as pd

from harness.report.run_folder import Contents
from harness.report.wording import (
    PRIVILEGED_NOTE,
    count,
    marked,
    percent,
    plural,
    setting,
    telling_columns,
    with_margin,
)

_GLOSSARY = {
    "Hidden-days": "days that people spend infectious and undiagnosed. Fewer is better.",
    "Averted": "hidden-days saved within the horizon against doing nothing, with {margin}.",
    "Captured": "the share of what the oracle averts.",
    "Rank": 'by the share averted, in which each cell counts equally. "=" marks a statistical tie.',
}


def glossary(contents: Contents) -> dict[str, str]:
    real = contents.runs.observed.any()
    margin = "the 95% margin across windows" if real else "the paired 95% margin"
    return {term: meaning.format(margin=margin) for term, meaning in _GLOSSARY.items()}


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
    rows = [
        {
            "Rank": rank_text(row.rank, row.tied_with),
            "Policy": marked(row.policy, row.privileged),
            "Hidden-days": count(row.hidden_days),
            "Averted": with_margin(row.averted_share, row.averted_share_low),
            "Captured": percent(row.captured),
            "Infections": count(row.infections),
            "Confirmed": count(row.confirmed),
            "Failed": count(row.failed) if row.failed else "",
        }
        for row in contents.overall.itertuples()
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


def footnotes(table: pd.DataFrame, contents: Contents) -> list[str]:
    notes = [f"{term}: {text}" for term, text in glossary(contents).items() if term in table]
    return notes + [PRIVILEGED_NOTE] * bool(contents.overall["privileged"].any())


def _without_empty(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any()]
