"""The answer in a few sentences: what is best, by how much, how surely, and where it is not."""

from typing import Any

import numpy as np
import pandas as pd

from harness.analysis.overall import lead
from harness.analysis.paired import ROUNDING, interval
from harness.report.run_folder import Contents
from harness.report.wording import cell_names, listing, noun, percent, plural


def verdict(contents: Contents) -> list[str]:
    return [*_gaps(contents), *_answer(contents)]


def _gaps(contents: Contents) -> list[str]:
    sentences = []
    if contents.finished < contents.planned:
        sentences.append(
            f"This run is partial: {contents.finished:,} of {contents.planned:,} runs are done. "
            "Policies are compared across cells only on runs that all of them have finished."
        )
    failing = contents.overall.query("failed > 0")
    if len(failing):
        counts = [f"{row.policy} ({row.failed:,})" for row in failing.itertuples()]
        sentences.append(
            f"{plural(failing['failed'].sum(), 'run')} failed: {listing(counts)}. A policy with "
            "failures is not ranked, and its figures cover only the runs that succeeded."
        )
    return sentences


def _answer(contents: Contents) -> list[str]:
    ranked = contents.overall.dropna(subset=["rank", "averted_share"])
    usable = ranked[~ranked["privileged"]].sort_values("averted_share", ascending=False)
    name, without = noun(contents.manifest.objective), contents.runs.baseline
    if np.isfinite(without).any() and np.nanmax(without) <= 0:
        if contents.summary["hidden_days"].max() > 0:
            return [f"There is nothing to avert: doing nothing leads to no {name}."]
        return ["There is no epidemic to avert: no county has new cases on the start date."]
    if usable.empty:
        return ["No policy that an administrator could use has results to rank."]
    if not ranked["averted_share"].abs().max() > ROUNDING:
        return [f"No policy averts any {name} here."]
    best, *others = usable.itertuples()
    sentences = [_headline(contents, best, alone=not others)]
    if others:
        sentences.append(_margin(contents, best.policy, [row.policy for row in others]))
    if others and len(contents.cells) > 1:
        sentences.append(_exceptions(contents, best.policy, [row.policy for row in others]))
    return sentences + _worth(contents, best.policy)


def _headline(contents: Contents, best: Any, alone: bool) -> str:
    cells = len(contents.cells)
    text = f"{best.policy} " + ("" if alone else "does best of the usable policies: it ")
    text += f"averts {percent(best.averted_share)} of {noun(contents.manifest.objective)}"
    if cells > 1:
        text += " on average over the cells"
    oracle = contents.overall.set_index("policy")["averted_share"].get(contents.runs.oracle)
    if cells > 1 and pd.notna(oracle):
        text += f", where the oracle averts {percent(oracle)}"
    elif pd.notna(best.captured):
        text += f", and captures {percent(best.captured)} of what the oracle averts"
    return text + "."


def _worth(contents: Contents, best: str) -> list[str]:
    rows = contents.worth[contents.worth["policy"] == best].dropna()
    if rows.empty:
        return []
    times = (rows["needed"] / rows["budget"])[np.isfinite(rows["needed"])]
    if times.empty:
        return ["Sharing by population does not match it with any budget that was run."]
    span = " to ".join(dict.fromkeys(f"{end:.2f}" for end in (times.min(), times.max())))
    text = f"To match it, sharing by population needs {span} times the {contents.supply()}"
    if beyond := len(rows) - len(times):
        text += f" in {plural(len(times), 'cell')}, and more than any budget run in {beyond:,}"
    return [text + "."]


def _margin(contents: Contents, best: str, others: list[str]) -> str:
    leads = {other: lead(contents.runs, best, other) for other in others}
    gap = leads[others[0]]
    points = f"{_points(gap.mean)} percentage points more than {others[0]}"
    real = contents.runs.observed.any()
    if np.isnan(gap.low) and real:
        return (
            f"That is {points}, but one real epidemic cannot show how sure this is. "
            "Give region.start a list of dates."
        )
    if np.isnan(gap.low):
        return f"That is {points}, but one replicate cannot show whether it is chance."
    windows = plural(len(set(contents.runs.windows)), "window")
    kind = f"95% interval across {windows}" if real else "95% interval"
    if tied := [other for other in others if leads[other].low <= ROUNDING]:
        same = abs(gap.mean) <= ROUNDING and gap.high <= ROUNDING
        cause = "the results are the same" if same else f"the gap's {kind} holds zero"
        return f"It cannot be told apart from {listing(tied)}: {cause}."
    if gap.high - gap.low <= ROUNDING and not real:
        return f"That is {points}, and chance plays no part in the difference."
    # Ends that round to the same figure would read as a margin of zero.
    digits = next((n for n in range(2, 9) if _points(gap.low, n) != _points(gap.high, n)), None)
    if digits is None:
        return f"That is {points}, and the same in every {'window' if real else 'replicate'}."
    ends = f"{_points(gap.low, digits)} to {_points(gap.high, digits)}"
    return f"That is {points} (paired {kind}: {ends})."


def _points(share: Any, digits: int = 2) -> str:
    return np.format_float_positional(100 * share, digits, fractional=False, trim="-")


def _exceptions(contents: Contents, best: str, others: list[str]) -> str:
    runs = contents.runs
    mine, theirs = [runs.labels.index(best)], [runs.labels.index(other) for other in others]
    excess = interval(
        runs.cost[:, mine] - runs.cost[:, theirs],
        runs.certain[:, mine] & runs.certain[:, theirs],
    )
    slack = ROUNDING * np.nan_to_num(runs.baseline).max(axis=1, keepdims=True)
    behind, beaten = (excess.mean > slack).any(axis=1), excess.low > slack
    if not behind.any():
        return "No other usable policy does better in any cell."
    text = f"It is not the best in {behind.sum():,} of {len(behind):,} cells"
    if not beaten.any():
        return text + ", though never by more than chance could explain."
    names = cell_names(contents.cells)
    winners = np.where(beaten, excess.mean, -np.inf).argmax(axis=1)
    places: list[str] = []
    last = None
    for cell in np.flatnonzero(beaten.any(axis=1)):
        winner = others[winners[cell]]
        places.append(f"at {names[cell]}" if winner == last else f"{winner} at {names[cell]}")
        last = winner
    clearly = "" if runs.observed.any() else "clearly "
    return f"{text}, and {clearly}loses to {listing(places, most=3, separator='; ')}."
