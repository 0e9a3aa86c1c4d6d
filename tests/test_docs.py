"""Every example in the README and the manual runs, in order, in a scratch copy of the data.

A block with a title is saved as that file. A `text` block shows lines that the latest example printed.
"""

import re
import shlex
import shutil

import pytest
import typer

import reloptim
from reloptim.cli import app, main
from reloptim.study.sections import json_schema
from tests.support import ROOT

PAGES = [
    ROOT / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
    *sorted((ROOT / "studies").rglob("README.md")),
]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)#:]*)(?:#([^)]+))?\)")
# tests/studies keeps these parts of a study's page up to date.
GENERATED = re.compile(r"<!-- begin .*?<!-- end -->", re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])(\d+(?:,\d{3})*(?:\.\d+)?)")


def page_id(page):
    return str(page.relative_to(ROOT))


def run_commands(script):
    """`.ci/run` itself installs the package and calls `./dev test`, and tests/web starts the page."""
    for line in script.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] in (["reloptim"], ["./dev"]) and words[1] not in ("test", "serve"):
            with pytest.raises(SystemExit) as stopped:
                main(words[1:])
            assert stopped.value.code == 0, line


def rounds_alike(shown, printed):
    """Another platform may round the other way, in the last significant digit of at least two."""
    whole, _, decimals = shown.replace(",", "").partition(".")
    unit = 10.0 ** (-len(decimals) or len(whole) - max(len(whole.rstrip("0")), 2))
    return abs(float(shown.replace(",", "")) - float(printed.replace(",", ""))) < 1.5 * unit


def reads_alike(shown, printed):
    ours, theirs = (NUMBER.split(" ".join(line.replace("\\", "/").split())) for line in (shown, printed))
    return ours[::2] == theirs[::2] and all(map(rounds_alike, ours[1::2], theirs[1::2]))


def check_output(shown, printed):
    remaining = iter(printed.splitlines())
    for line in shown.splitlines():
        if line.strip() not in ("", "..."):
            assert any(reads_alike(line, each) for each in remaining), f"{line}\nis not in:\n{printed}"


@pytest.mark.parametrize(
    ("printed", "is_alike"),
    [
        ("Saves  4,700 at 2.48 in a\\N1", True),
        ("Saves 4,800 at 2.47 in a/N1", True),
        ("Saves 4,900 at 2.48 in a/N1", False),
        ("Saves 4,700 at 2.50 in a/N1", False),
        ("Saves 4,700 at -2.48 in a/N1", False),
        ("Saves 4,700 at 2.48 in a/N2", False),
        ("Loses 4,700 at 2.48 in a/N1", False),
    ],
)
def test_shown_output_may_differ_only_by_platform(printed, is_alike):
    assert reads_alike("Saves 4,700 at 2.48 in a/N1", printed) == is_alike


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    for folder in ("configs", "studies"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace, printed = {"__name__": "example"}, None
    for language, title, body in BLOCK.findall(GENERATED.sub("", page.read_text(encoding="utf-8"))):
        if title:
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page_id(page), "exec"), namespace)
            printed = capsys.readouterr().out
        elif language == "sh":
            run_commands(body)
            printed = capsys.readouterr().out
        elif language == "text" and printed is not None:
            check_output(body, printed)


def test_the_readmes_short_study_gives_the_main_jobs_answer(tmp_path):
    blocks = {language: body for language, _, body in BLOCK.findall(PAGES[0].read_text(encoding="utf-8"))}
    (tmp_path / "pumps.yaml").write_text(blocks["yaml"], encoding="utf-8")
    check_output(blocks["text"], str(reloptim.load_study(tmp_path / "pumps.yaml").run()))


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(BLOCK.sub("", page.read_text(encoding="utf-8"))):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def words_in_code(*names):
    text = "".join((ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in names)
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", BLOCK.sub("", text)))))


def keys_of(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = list(schema.values())
    if isinstance(schema, list):
        for each in schema:
            yield from keys_of(each)


def test_every_command_and_flag_is_listed():
    commands = typer.main.get_command(app).commands
    flags = {flag for each in commands.values() for option in each.params for flag in option.opts}
    assert {*commands, *(flag for flag in flags if flag.startswith("-"))} - words_in_code("commands") == set()


def test_every_key_of_a_file_is_listed():
    keys = set(keys_of(json_schema(of_model=False)))
    assert keys - words_in_code("study-files", "models", "rules", "plants") == set()


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [
        path.name for path in (ROOT / "docs" / "images").iterdir() if f"images/{path.name})" not in text
    ] == []


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: reloptim\.(\w+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.M)
    assert sorted(listed) == sorted(reloptim.__all__)
