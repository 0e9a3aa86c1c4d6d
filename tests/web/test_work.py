"""The page's work, as its script asks for it."""

import base64
import io
import json
import re
import zipfile

import pytest

import reloptim
from reloptim.io.entries import parse_document
from reloptim.web import starts
from reloptim.web.draft import plain, yaml_text

# The textbook case, whose best interval is 493 hours.
CLASSIC = {"shape": "2.5", "scale": "1000", "pm_cost": "1", "failure_cost": "5"}
TYPED = {f"parameters__{name}": value for name, value in CLASSIC.items()}
LIVES = "hours\n310\n450\n520\n610\n700\n655\n480\n"


def content(events):
    return base64.b64decode(events["file"]["content"])


@pytest.mark.parametrize("name", [name for name in starts.questions() if name != "fleet"])
def test_a_question_opens_on_values_that_are_called_examples(page, name):
    events = page.work(page.start(question=name))
    assert "On example values" in events["answer"]
    assert "is-example" in events["form"]


@pytest.mark.parametrize("name", starts.examples())
def test_every_example_opens_and_is_answered(page, name):
    events = page.work(page.start(example=name))
    assert events["mistakes"] == []
    assert "headline" in events["answer"]
    assert "data-path" in events["form"]


def test_typed_values_give_the_known_optimum_and_its_curve(page):
    events = page.work(page.start(question="service"), **TYPED)
    assert "Service every 493 hours" in events["answer"]
    assert "<img" in events["answer"]


def test_every_mistake_is_given_with_its_field(page):
    wrong = {
        "parameters__scale": "3 yrz",
        "parameters__pm_cost": "-4",
        "optimize__subject_to": ["mtsf >= 1", "x"],
    }
    events = page.work(page.start(question="service"), **wrong)
    paths = {mistake["path"] for mistake in events["mistakes"]}
    assert paths == {"/parameters/scale", "/parameters/pm_cost", "/optimize/subject_to/1"}
    assert "answer" not in events
    assert "/parameters/scale" in events["form"]


@pytest.mark.parametrize("start", [{"question": "service"}, {"example": "pump-pair"}])
def test_records_take_the_place_of_a_typed_life_until_they_are_removed(page, start):
    page.upload("lives.csv", LIVES).read()
    draft = page.start(**start)
    fitted = page.work(
        draft, **TYPED | {"parameters__failure_cost": "", "activities__life__fit": "lives.csv"}
    )
    assert fitted["mistakes"] == []
    assert "/parameters/shape" not in fitted["form"]
    assert "<img" in fitted["fits"]
    removed = page.work(draft, activities__life__fit=None)
    assert removed["yaml"] == page.work(draft)["yaml"]


def test_the_saved_study_gives_the_same_answer_from_python_and_opens_again(page, other_page, tmp_path):
    page.upload("lives.csv", LIVES).read()
    page.upload("unused.csv", LIVES).read()
    draft = page.start(question="service")
    fields = TYPED | {"activities__life__fit": "lives.csv", "title": "No: #1, 'yes'"}
    shown, saved = page.work(draft, **fields), content(page.work(draft, "study", **fields))
    zipfile.ZipFile(io.BytesIO(saved)).extractall(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["lives.csv", "study.yaml"]
    results = reloptim.load_study(tmp_path / "study.yaml").run(["optimize"])
    assert results.title == fields["title"]
    assert f"every {results.optimize.parameters['pm_interval']:.0f} hours" in shown["answer"]
    other_page.upload("study.zip", saved).read()
    assert other_page.work(other_page.start())["answer"] == shown["answer"]


def test_a_saved_study_keeps_the_order_of_numbered_states_and_finds_files_without_their_folders(page):
    model = (
        "states: {1: {transitions: {a: 0}}, 0: {transitions: {a: 1}}}\nactivities: {a: exponential(rate=2)}\n"
    )
    page.upload("model.yaml", model + "measures: {first: {formula: 'probability(1, 0)'}}").read()
    page.upload("study.yaml", "model: models/model.yaml").read()
    events = page.work(page.start())
    assert events["mistakes"] == []
    assert "First is 1." in events["answer"]


@pytest.mark.parametrize(
    "text", ["2.5", "1e-3", "010", "no", "null", "~", "a: b", "#1", "2026-01-02", "é\n'x'"]
)
def test_text_is_saved_as_it_was_typed(text):
    document = {"key": text, text.strip(): [text]}
    assert plain(parse_document(yaml_text(document), "saved")) == document


def test_the_page_goes_on_after_work_is_dropped(page):
    endless = page.start(question="service")
    slow = {"solver": "simulation", "simulation__precision": "1e-6"}
    stream = page.stream(endless, "whole", **slow)
    assert "answer" not in json.loads(stream.readline())
    stream.close()
    assert "every 493 hours" in page.work(endless, **TYPED)["answer"]


def sliders(events):
    return re.findall(r'id="slide-([^"]+)"', events["sliders"])


@pytest.mark.parametrize("family", ["", "weibull"])
def test_what_ifs_offer_the_costs_and_no_estimate_of_a_fitted_life(page, family):
    page.upload("lives.csv", LIVES).read()
    fit = {"activities__life__fit": "lives.csv", "activities__life__distribution": family}
    events = page.work(page.start(question="service"), **TYPED, **fit)
    assert sliders(events) == ["pm_cost", "failure_cost"]


def test_a_plant_shows_its_components_values_as_examples(page):
    events = page.work(page.start(example="cooling-water"))
    assert re.search(r'id="/parameters/pump_1.shape"[^>]*placeholder="example: 2.4"', events["form"])
    assert "chiller.scale" in sliders(events)


def test_an_interval_of_zero_is_refused_at_its_field(page):
    events = page.work(page.start(question="service"), parameters__pm_interval="0")
    assert [mistake["path"] for mistake in events["mistakes"]] == ["/parameters/pm_interval"]


def test_a_table_with_no_known_heading_is_shown_so_that_its_columns_can_be_chosen(page):
    page.upload("assets.csv", "Tag,Lasts\nA,1000\n").read()
    draft = page.start(question="fleet") | {"assets": "assets.csv"}
    events = page.work(draft)
    assert events["mistakes"]
    assert 'data-sets="Lasts"' in events["table"]
    assert "493" in page.work(draft, fleet__columns__scale="Lasts")["answer"]


def test_another_policy_leaves_what_was_typed_for_the_last_aside(page):
    page.upload("assets.csv", "Tag,scale\nA,1000\n").read()
    draft = page.start(question="fleet") | {"assets": "assets.csv"}
    events = page.work(draft, model="delay-time", parameters__pm_interval="500")
    assert events["mistakes"] == []
    assert "Best inspection interval" in events["answer"]
