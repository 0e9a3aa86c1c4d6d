"""Whatever the text, the outcome is a result or an InputError. RELOPTIM_FUZZ sets the number of examples."""

import os
from contextlib import suppress
from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from reloptim.core.errors import InputError
from reloptim.core.units import Units, using
from reloptim.expressions.syntax import parse, unparse
from reloptim.io.entries import Entry, parse_document
from reloptim.study.source import Source
from reloptim.study.study import Study
from tests.support import ROOT

fuzz = settings(
    max_examples=int(os.environ.get("RELOPTIM_FUZZ", 100)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def texts(words):
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=12).map("".join)


EXPRESSIONS = texts(
    [*"0123456789.,+-*/()%<>= €$e_", "**", "1e308", "1e-320", "inf", " per ", " years", " h", " km", " EUR",
     "min(", "if(", "mod(", "gamma(", " and ", "not ", "x", "∞", "−"]
)  # fmt: skip
YAML = texts(
    [*"[]{}:,-?&*!|>'\"\\#%@\n\t ", ": ", "- ", "\n  ", "&a ", "*a", "<<: ", "---\n", "!!str ", "%YAML 1.",
     "%TAG ! ", "\\U", "\\x", "\\ud800", "a", "1", "0,5", "null"]
)  # fmt: skip
UNITS = st.sampled_from([Units(), Units("hours", currency="EUR"), Units("km", "20000 km per year")])
VALUES = st.recursive(
    st.sampled_from(
        [None, "0", "-1", "inf", "1e308", "2 years", "5%", "true", "shape", "life", "up", "optimum"]
    )
    | EXPRESSIONS,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["from", "to", "step", "value", "time", "role", "shape", "vary"]), inner
        )
    ),
    max_leaves=4,
)
STUDIES = ["configs/pump-pair.yaml", "configs/age-replacement.yaml", "configs/k-out-of-n.yaml"]
MODELS = ["reloptim/catalog/models/age-replacement.yaml", "reloptim/catalog/models/k-out-of-n.yaml"]


@fuzz
@given(EXPRESSIONS, UNITS)
def test_expressions(text, units):
    with suppress(InputError), using(units):
        tree = parse(text)
        assert "inf" in unparse(tree) or parse(unparse(tree)) == tree
        assert isinstance(Entry(text).number(), float)


@fuzz
@given(YAML)
def test_yaml(text):
    with suppress(InputError):
        assert isinstance(parse_document(text, "file"), Entry)


def mutated(entry, value, data):
    """The entry with one of its parts, however deep, replaced."""
    children = (
        entry.mapping() if entry.is_mapping else dict(enumerate(entry.items())) if entry.is_list else {}
    )
    if not children or (entry.key != "the file" and data.draw(st.integers(0, 3)) == 0):
        return Entry.of(value, entry.key)
    key = data.draw(st.sampled_from(list(children)))
    children[key] = mutated(children[key], value, data)
    return Entry(children if entry.is_mapping else list(children.values()), entry.place, entry.key)


DOCUMENTS = {
    name: parse_document((ROOT / name).read_text(encoding="utf-8"), name) for name in STUDIES + MODELS
}


@fuzz
@given(st.sampled_from(list(DOCUMENTS)), VALUES, st.data())
def test_a_study_with_one_entry_spoilt(name, value, data):
    document = mutated(DOCUMENTS[name], value, data)
    with suppress(InputError):
        sections = document.mapping() if name in STUDIES else {"model": document}
        assert Study(Source(sections, Path(ROOT, "configs"), "study")).model.measures
