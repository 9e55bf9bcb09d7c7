"""Following a message's setting leads to the right region or to another hint, never to a wrong one.

Every setting that a message spells out in full is tried, and so on from there.
"""

import itertools
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from harness.data.spec import TABLE_KEYS
from harness.errors import InputError

NAMES = ["Alder", "Birch", "Cedar"]
DATES = ["2020-03-13", "2020-03-14", "2020-03-15"]
CASES = 4 * np.array([[48, 24, 12], [60, 12, 24], [36, 36, 12]])
COUNTIES = pd.DataFrame(
    {"county": NAMES, "population": [120_000, 48_000, 9600], "lat": [42, 43, 44], "lon": -71}
)
LONG = pd.DataFrame(
    [(DATES[d], NAMES[c], CASES[d, c]) for d, c in np.ndindex(3, 3)],
    columns=["date", "county", "new_cases"],
)
FLOWS = pd.DataFrame(
    [(a, b, 480 if a == b else 240) for a in NAMES for b in NAMES], columns=["from", "to", "count"]
)
AGES, SEXES = {"young": 5 / 12, "middle": 1 / 3, "old": 1 / 4}, {"F": 1 / 4, "M": 3 / 4}
_BLANK_TO_FILL = re.compile(r'"(COLUMN|VALUE|STATE|ORDER|NAME|YEAR)"')


def split(table, figure, **groups):
    """Each row as several, with shares of its figure."""
    parts = []
    for labels in itertools.product(*groups.values()):
        share = np.prod(
            [group[label] for group, label in zip(groups.values(), labels, strict=True)]
        )
        values = {figure: (table[figure] * share).round().astype(int)}
        parts.append(table.assign(**values, **dict(zip(groups, labels, strict=True))))
    return pd.concat(parts)


def settings_in(message, key):
    """Each complete setting, as keys of [region]. Bare options belong to the table `key`."""
    message = message.replace("..., ", "").replace("} and ", "}\n")  # two that go together
    for found in re.finditer(r"(?<![{,] )(?<!\n)\b(\w+) = (?=[\"\[{])", message):
        text = message[found.start() :]
        for end in reversed([n + 1 for n, mark in enumerate(text) if mark in '"]}']):
            try:
                setting = tomllib.loads(text[:end])
            except tomllib.TOMLDecodeError:
                continue
            if not _BLANK_TO_FILL.search(text[:end]):
                is_of_region = found[1] in (*TABLE_KEYS, "counts", "rename", "drop")
                yield setting if is_of_region else {key: setting}
            break


def ends(load, keys, depth=0):
    """The regions that following hints can lead to."""
    assert depth < 5, "the hints go round in circles"
    try:
        yield load(**keys)
    except InputError as error:
        for setting in settings_in(str(error), str(error).partition(".")[0]):
            changed = dict(keys)
            for key, value in setting.items():
                is_table = key in TABLE_KEYS
                changed[key] = (
                    keys[key] | value | {"path": keys[key]["path"]} if is_table else value
                )
            assert changed != keys, f"the hint changes nothing: {error}"
            yield from ends(load, changed, depth + 1)


def elsewhere(table, state, rows):
    other = table[table["county"].isin(rows)].assign(state=state)
    return pd.concat([other.assign(**{table.columns[2]: 7}), table.assign(state="Home")])


PATIENTS = LONG.loc[LONG.index.repeat(LONG["new_cases"]), ["date", "county"]]
SITUATIONS = {
    "ages": {"cases": split(LONG, "new_cases", age=AGES)},
    "ages and sexes": {"cases": split(LONG, "new_cases", age=AGES, sex=SEXES)},
    "one of two given": {
        "cases": {"path": split(LONG, "new_cases", age=AGES, sex=SEXES), "sum_over": "sex"}
    },
    "ages with a total": {"cases": split(LONG, "new_cases", age=AGES | {"all": 1})},
    "an unnamed total": {"cases": split(LONG, "new_cases", age=AGES | {"0": 1}, sex=SEXES)},
    "two totals": {"cases": split(LONG, "new_cases", age=AGES | {"0": 1}, sex=SEXES | {"T": 1})},
    "a second measure": {"cases": split(LONG, "new_cases", age=AGES).assign(deaths=range(27))},
    "a namesake": {"cases": elsewhere(LONG, "Away", ["Birch"])},
    "namesakes and ages": {
        "cases": split(elsewhere(LONG, "Away", ["Alder", "Birch"]), "new_cases", age=AGES)
    },
    "a namesake's coordinates": {"coordinates": elsewhere(COUNTIES, "Away", ["Birch"])},
    "people by age and sex": {"counties": split(COUNTIES, "population", age=AGES, sex=SEXES)},
    "commuters by sex and mode": {"flows": split(FLOWS, "count", sex=SEXES, mode=AGES)},
    "patients": {"cases": PATIENTS},
    "patients with ages": {"cases": PATIENTS.assign(age=np.arange(len(PATIENTS)) % 90)},
    "numbered patients": {"cases": PATIENTS.assign(No=range(len(PATIENTS)))},
    "patients with a measure": {"cases": PATIENTS.assign(kg=np.arange(len(PATIENTS)) % 7 + 70)},
    "codes for names": {
        "counties": COUNTIES.assign(iso=["AL", "BI", "CE"]),
        "cases": LONG.assign(county=LONG["county"].str[:2].str.upper()),
    },
}
# Here nothing in the files settles the matter, and so no setting may be spelled out.
OPEN_QUESTIONS = {
    "two states with every name": {"cases": elsewhere(LONG, "Away", NAMES)},
    "one figure under two headings": {"cases": split(LONG, "new_cases", tier={"up": 1, "low": 1})},
    "day or month": {"cases": LONG.assign(date=np.repeat(["3/1/20", "3/2/20", "3/3/20"], 3))},
}


def as_files(tables, seed):
    keys = {}
    for key, table in ({"counties": COUNTIES, "cases": LONG, "flows": FLOWS} | tables).items():
        options = table if isinstance(table, dict) else {"path": table}
        rows = options["path"].sample(frac=1, random_state=seed) if seed else options["path"]
        keys[key] = options | {"path": rows.to_csv(index=False)}
    return keys


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("situation", SITUATIONS)
def test_hints_lead_to_the_right_region_and_no_other(load, refusal, situation, seed):
    keys = as_files(SITUATIONS[situation], seed)
    assert refusal(**keys)
    regions = list(ends(load, keys))
    assert regions
    for region in regions:
        assert list(region.counties) == NAMES
        assert region.population.tolist() == COUNTIES["population"].tolist()
        assert region.new_cases.tolist() == CASES.tolist()
        assert region.coordinates[:, 0] == pytest.approx([42, 43, 44])
        assert region.flows[0].tolist() == [0, 0.25, 0.25]


@pytest.mark.parametrize("question", OPEN_QUESTIONS)
def test_an_open_question_is_left_to_the_user(load, refusal, question):
    keys = as_files(OPEN_QUESTIONS[question], 0)
    assert _BLANK_TO_FILL.search(refusal(**keys))
    assert not list(ends(load, keys))


def test_a_respelling_is_not_sought_in_another_state(refusal):
    cases = LONG.assign(state="Home")
    cases.loc[cases["county"] == "Birch", ["county", "state"]] = "Birches", "Away"
    assert "Perhaps" not in refusal(cases=cases)
    assert '"Birches, Home" = "Birch"' in refusal(cases=cases.assign(state="Home"))
