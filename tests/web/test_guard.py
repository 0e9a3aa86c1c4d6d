"""The page lets nobody else in, and reaches nothing but its own uploads."""

import io
import json
import re
import socket
import zipfile

import pytest

from reloptim.cli import main
from reloptim.web import uploads

LIVES = "hours\n310\n450\n520\n610\n700\n"


def test_the_first_line_is_the_address_and_the_page_needs_no_network(server):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", server.address)
    response = server.ask("GET", "/")
    assert response.status == 200
    assert "default-src 'none'" in response.getheader("Content-Security-Policy")
    assert not re.search("https?://", response.read().decode())


@pytest.mark.parametrize(("method", "route"), [("GET", "/"), ("POST", "/upload"), ("POST", "/work")])
@pytest.mark.parametrize(
    ("headers", "query"),
    [
        ({}, {"token": None}),
        ({}, {"token": "é"}),
        ({"Host": "example.test"}, {}),
        ({"Origin": "http://example.test"}, {}),
        ({"Origin": "http://127.0.0.1:1"}, {}),
        ({"Origin": "null"}, {}),
    ],
)
def test_others_are_refused(server, method, route, headers, query):
    assert server.ask(method, route, headers=headers, **query).status == 403


def test_an_upload_past_the_limit_is_refused_unread(server, page):
    headers = {"Content-Length": str(uploads.MAX_BYTES + 1)}
    assert server.ask("POST", "/upload", headers=headers, page=page.id, name="a.csv").status == 413
    assert page.upload("a.csv", iter([b"of no stated length"])).status == 411


def test_a_zip_that_unpacks_past_the_limit_is_refused(page):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros.csv", bytes(uploads.MAX_BYTES + 1))
    assert b"more than" in page.upload("big.zip", packed.getvalue()).read()
    assert b"damaged" in page.upload("cut.zip", packed.getvalue()[:99]).read()


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\data\\b.csv", "b.csv"),
        ("..", "_"),
        ("NUL.csv", "_NUL.csv"),
        ("a:b", "a_b"),
    ],
)
def test_an_upload_keeps_only_a_plain_name(page, name, stored):
    assert json.load(page.upload(name, LIVES)) == [stored]


@pytest.mark.parametrize(
    "study",
    [
        "model: age-replacement\nactivities: {life: {fit: 'RECORDS'}}",
        "model: age-replacement\nactivities: {life: {fit: ../OTHER/theirs.csv}}",
        "model: 'MODEL'",
        "model: age-replacement\noptimize: {minimize: cost_rate}\ncompare: ['MODEL']",
        "model: {components: {a: {model: 'MODEL'}}, works_if: a}",
        "model: {components: 'RECORDS', works_if: a}",
    ],
)
def test_a_study_names_no_file_but_its_own_uploads(page, other_page, tmp_path, study):
    other_page.upload("theirs.csv", LIVES).read()
    (tmp_path / "lives.csv").write_text(LIVES)
    (tmp_path / "model.yaml").write_text("parameters: {a: 1}\nmeasures: {profit: a}")
    names = {"RECORDS": tmp_path / "lives.csv", "MODEL": tmp_path / "model.yaml", "OTHER": other_page.id}
    events = page.work({"base": re.sub("|".join(names), lambda match: str(names[match[0]]), study)})
    assert "not one of this page's files" in events["mistakes"][0]["text"]
    assert "answer" not in events


def test_a_study_names_no_storage(page, tmp_path):
    events = page.work(page.start(question="service"), optimize__storage=str(tmp_path / "trials.log"))
    assert events["mistakes"][0]["path"] == "/optimize/storage"
    assert not list(tmp_path.iterdir())


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SystemExit) as stopped:
        main(["serve", "--no-browser", "--port", str(taken.getsockname()[1])])
    assert stopped.value.code == 2
    assert "is in use" in capsys.readouterr().err
