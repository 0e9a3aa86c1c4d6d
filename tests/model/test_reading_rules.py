import pytest

from reloptim.core.errors import InputError
from tests.support import model_from

FILE = """
parameters: {units: 2, rate: 0.5, period: 3, duration: 1}
activities: {repair: fixed(duration), service: fixed(period)}
variables: {failed: 0}
tags: {up: failed < units}
rules:
  - {name: failure, when: up, rate: rate, set: {failed: failed + 1}}
  - {activity: repair, when: failed > 0, set: {failed: failed - 1}}
  - {activity: service, when: failed == 0}
measures: {availability: fraction(up), failures: frequency(failure)}
"""


@pytest.mark.parametrize(
    ("old", "new", "message", "line"),
    [
        ("variables: {failed: 0}", "variables: {}", "is empty", 4),
        ("{failed: 0}", "{failed: none}", "unknown name 'none'", 4),
        ("{failed: 0}", "{failed: 0, units: 0}", "both a parameter and a variable", 2),
        ("{up: failed < units}", "{up: 1, failed: 1}", "both a variable and a tag", 5),
        ("{up: failed < units}", "{up: not down, down: failed}", "only read the tags above", 5),
        ("when: up", "whn: up", "Did you mean 'when'", 7),
        ("when: up", "when: upp", "Did you mean 'up'", 7),
        ("when: up", "when: fraction(up)", "not a function here", 7),
        ("{failed: failed + 1}", "{faild: failed + 1}", "Did you mean 'failed'", 7),
        ("rate: rate,", "rate: min(rate, 1),", "in quotes", 7),
        ("rate: rate,", "", "either a 'rate' or an 'activity'", 7),
        ("rate: rate,", "rate: rate, activity: repair,", "either a 'rate' or an 'activity'", 7),
        ("rate: rate,", "probability: rate,", "time: discrete", 7),
        ("rate: rate,", "rate: rate, keep_age: true,", "a rate has no age", 7),
        ("rate: rate,", "rate: rate, restart: [repar],", "Did you mean 'repair'", 7),
        ("name: failure", "name: repair", "an activity that the rule does not run", 7),
        ("name: failure", "name: a failure", "Use letters", 7),
        ("activity: repair", "activity: repar", "Did you mean 'repair'", 8),
        ("rules:", "time: discrete\nrules:", "no place in discrete time", 8),
        ("rules:", "max_states: 0\nrules:", "at least 1", 6),
        ("rules:", "max_states: 1e12\nrules:", "past the limit", 6),
        ("frequency(failure)", "frequency(failures)", "Did you mean 'failure'", 10),
        ("fraction(up)", "fraction(running)", "unknown name 'running'", 10),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message, line):
    with pytest.raises(InputError, match=message) as caught:
        model_from(FILE.replace(old, new))
    assert caught.value.place.line == line


def test_rules_must_be_a_list():
    with pytest.raises(InputError, match="list of rules"):
        model_from({"variables": {"n": 0}, "rules": {"rate": 1}, "measures": {"m": "average(n)"}})
