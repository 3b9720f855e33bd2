"""Reading a record's numbers without NumPy gives what NumPy gives."""

import numpy as np
import pytest

from rollwalk.core.layout import blank, raw, scalars
from rollwalk.core.records import BasePlan, Intent, Schedule, State, WheelPlan


@pytest.mark.parametrize("kind", [State, Schedule, WheelPlan, BasePlan])
def test_any_choice_of_fields_agrees_with_numpy(kind):
    random, record = np.random.default_rng(0), blank(kind)
    raw(record)[:] = random.integers(0, 100, record.itemsize)
    for _ in range(20):
        names = [name for name in kind.FIELDS if random.random() < 0.3]
        expected = [number for name in names for number in np.ravel(record[name]).tolist()]
        assert list(scalars(kind, *names)(record)) == expected


def test_a_dot_leads_into_a_nested_record():
    intent = blank(Intent)
    intent.mode, intent.gait.swing = 3, 0.4
    assert scalars(Intent, "mode", "gait.swing")(intent) == (3, 0.4)


@pytest.mark.parametrize("names", [("epoch", "mode"), ("gait",)])
def test_fields_out_of_order_or_not_numbers_are_refused(names):
    with pytest.raises(ValueError, match=names[-1]):
        scalars(Intent, *names)


def test_both_plans_begin_alike_as_the_supervisor_assumes():
    assert WheelPlan.LAYOUT.fields["status"] == BasePlan.LAYOUT.fields["status"]
