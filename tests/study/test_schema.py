import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from reloptim.cli import main
from reloptim.study.sections import json_schema

ROOT = Path(__file__).parents[2]
FILES = sorted(
    path for folder in ("configs", "studies", "reloptim/catalog") for path in (ROOT / folder).rglob("*.yaml")
)


def complaints(document):
    validator = Draft202012Validator(json_schema(of_model="model" not in document))
    return [error.message for error in validator.iter_errors(document)]


@pytest.mark.parametrize("kind", ["study", "model"])
def test_the_command_prints_a_valid_schema(kind, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["schema", kind])
    schema = json.loads(capsys.readouterr().out)
    Draft202012Validator.check_schema(schema)
    assert ("optimize" in schema["properties"]) == (kind == "study")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_every_file_of_ours_meets_the_schema(path):
    assert complaints(YAML(typ="safe", pure=True).load(path)) == []


@pytest.mark.parametrize(
    "section", [{"optimise": {}}, {"optimize": {"trials": -1}}, {"sensitivity": {"method": "guess"}}]
)
def test_the_schema_finds_mistakes(section):
    assert complaints({"model": "age-replacement", **section})
