"""Rounding, the schedule's arithmetic, and names."""

import re
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pytest

from capfirm.core.errors import InputError
from capfirm.dispatch.problem import Rules
from capfirm.operation import deadlines
from capfirm.operation.nomination import slug
from capfirm.operation.rounding import rounded_kw
from capfirm.settings.load import load_study
from capfirm.settings.operation import Operation
from capfirm.settings.tender import Tender
from tests.plant import write_study

CRON_FIELDS = """* * * * * * 0 1 2 5 7 12 23 31 59 60 99 ? L L5 5L 5W LW */5 */0 5/2 1-5 5-1 5-1/0
    1-5/2 1,2 1, ?,1 1-L L/2 1-2-3 2#1 2#6 2#1,3 mon sat-sun jan dec-feb H R -1 2027 1900"""


def rules_of(**keys):
    return Rules.of(Tender.model_validate(keys), 100, np.arange(0, 1440, 15))


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_on_its_limits_obeys_them_after_rounding(seed):
    random = np.random.default_rng(seed)
    capacity_kw, decimals = round(random.uniform(300, 5000), 1), int(random.integers(5))
    rules = rules_of(ramp=round(random.uniform(0.07, 0.2), 4))
    plan = np.cumsum(random.choice([-1, 1], 96) * rules.ramp).clip(-0.05, 1)
    plan = np.maximum(plan, 0.2 - 0.07 * np.abs(np.arange(96) - np.arange(96).clip(76, 83)))
    plan += random.uniform(-1e-6, 1e-6, 96)  # a solver's tolerance

    kw = rounded_kw(plan, rules, capacity_kw, decimals)

    for number in (lambda value: Decimal(str(value)), float):
        written, rating = [number(value) for value in kw], number(capacity_kw)
        for t, value in enumerate(written):
            assert number(rules.engagement_min[t]) * rating <= value <= rating
            assert t == 0 or abs(value - written[t - 1]) <= number(rules.ramp[t]) * rating
    assert kw == [round(value, decimals) for value in kw]
    assert np.abs(kw - plan * capacity_kw).max() <= 20 * 10**-decimals + 1e-5 * capacity_kw


def test_rounding_starts_early_enough_to_reach_the_peak_minimum():
    plan = np.zeros(96)
    plan[75:84], plan[84:86] = [0.05] + [0.2] * 8, [0.125, 0.05]
    kw = rounded_kw(plan, rules_of(), 466.4, 0)
    # The minimum is 93.28 kW, and the ramps 69.96 kW into the peak and 34.98 kW out of it.
    assert kw[74:78] == [0, 25, 94, 94]
    assert kw[83:87] == [94, 60, 26, 0]


def test_a_revision_is_rounded_from_the_figures_that_it_keeps():
    kw = rounded_kw(np.full(96, 0.5), rules_of(), 1000, 0, kept=[100.0, 120.0])
    assert kw[:5] == [100, 120, 194, 268, 342]


def test_too_few_decimals_for_a_tiny_plant_are_refused():
    with pytest.raises(InputError, match=r"operation\.decimals"):
        rounded_kw(np.full(96, 0.2), rules_of(), 0.9, 0)


@pytest.mark.parametrize(
    ("deadline", "lead", "crons"),
    [
        ("16:00", 60, ["0,15,30,45 15 * * *"]),
        ("00:20", 45, ["35,50 23 * * *", "5 0 * * *"]),
        ("12:00", 5, ["55 11 * * *"]),
    ],
)
def test_attempts_lie_between_the_lead_and_the_deadline(tmp_path, deadline, lead, crons):
    sections = {"tender": {"nomination_deadline": deadline}, "operation": {"lead_minutes": lead}}
    assert deadlines.nomination_crons(load_study(write_study(tmp_path, **sections))) == crons


@pytest.mark.parametrize(
    ("instant", "day"),
    [
        ("2021-03-27T13:59Z", 27),
        ("2021-03-27T14:00Z", 28),
        ("2021-03-28T12:59Z", 28),  # The clock has gone forward.
        ("2021-03-28T13:00Z", 29),
    ],
)
def test_a_day_falls_due_on_the_clock_of_the_site(tmp_path, instant, day):
    study = load_study(write_study(tmp_path))
    assert deadlines.last_day_due(study, datetime.fromisoformat(instant)) == date(2021, 3, day)


@pytest.mark.parametrize(
    "line",
    [
        *("0 6 30 2 *", "0 6 31 2,4 *", "nonsense", " ", "0 6 LW * *"),
        *("0 6 * * * 99", "? 6 * * *", "0 5 * * * *"),
    ],
)
def test_a_schedule_that_cannot_be_served_is_refused_when_the_study_loads(tmp_path, line):
    with pytest.raises(InputError, match=r"operation\.settle_schedule: .* ever fires"):
        load_study(write_study(tmp_path, operation={"settle_schedule": line}))


@pytest.mark.parametrize(
    "line", ["", "@daily", "0 6 29 2 *", "0 22-2 * * sat-sun", "0 6 ? * L5", "0 6 31 2-4 * 30"]
)
def test_a_schedule_may_be_in_any_spelling_that_prefect_takes(line):
    assert Operation(load_schedule=line).load_schedule == line


def test_prefect_takes_every_schedule_that_a_study_may_have():
    from prefect.client.schemas.schedules import CronSchedule

    random, accepted = np.random.default_rng(0), 0
    for _ in range(2000):
        fields = ["0", "6", "*", "*", "*", "0", "*"][: random.choice([5, 5, 6, 7])]
        for position in random.choice(len(fields), 2):
            fields[position] = random.choice(CRON_FIELDS.split())
        try:
            line = Operation(load_schedule=" ".join(fields)).load_schedule
        except ValueError:
            continue
        assert CronSchedule(cron=line).cron == line
        accepted += 1
    assert accepted > 150


def test_every_name_gets_its_own_plain_slug():
    names = [
        "plant",
        "Plant",
        "a/b",
        "a%b",
        "../..",
        "電",
        "Île d'Yeu </script>",
        "x" * 200,
        "a.py",
    ]
    slugs = [slug(name) for name in names]
    assert slugs[0] == "plant"
    assert len(set(slugs)) == len(names)
    assert all(re.fullmatch("[a-z0-9][a-z0-9-]{0,46}", text) for text in slugs)
