"""The page in a real browser. With RELOPTIM_SCREENSHOTS set to a folder, it saves what it sees there."""

import io
import json
import os
import re
import shutil
import zipfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import Error, expect, sync_playwright
from scipy import integrate, optimize, stats

from reloptim.cli import main

PATIENCE = 60_000  # milliseconds
END = date(2025, 12, 31)
HOSTILE = "<img src=x onerror=document.title='run'>"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        system = {"executable_path": shutil.which("chromium") or "chromium"}
        for choice in (system, {}, {"channel": "msedge"}, {"channel": "chrome"}):
            try:
                launched = playwright.chromium.launch(**choice)
            except Error:
                continue
            yield launched
            launched.close()
            return
    assert not os.environ.get("CI"), "CI needs chromium on PATH."
    pytest.skip("no Chromium, Chrome or Edge was found, so the page was not tried in a browser")


@pytest.fixture
def tab(browser, server):
    expect.set_options(timeout=PATIENCE)
    context = browser.new_context(viewport={"width": 1440, "height": 1000})
    context.set_default_timeout(PATIENCE)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "request",
        lambda sent: re.match(f"data:|blob:|http://{server.host}/", sent.url) or faults.append(sent),
    )
    page.goto(server.address)
    yield page
    assert page.title() == "reloptim"
    context.close()
    assert not faults


def screenshot(tab, name):
    if folder := os.environ.get("RELOPTIM_SCREENSHOTS"):
        tab.screenshot(path=Path(folder) / f"{name}.png")


def fill(tab, **fields):
    for label, text in fields.items():
        tab.get_by_label(re.compile(f"^{label.replace('_', ' ')}$", re.I)).first.fill(text)


def headline(tab):
    expect(tab.locator("#outcome:not(.stale, [aria-busy]) figure:not(.stale)").first).to_be_visible()
    return tab.locator("#answer .headline").inner_text()


def interval(tab):
    return float(re.search(r"every ([\d,.]+)", headline(tab))[1].replace(",", ""))


def download(tab, button):
    with tab.expect_download() as started:
        tab.get_by_role("button", name=button).click()
    return started.value.path().read_bytes()


def upload(name, content):
    return {"name": name, "mimeType": "text/csv", "buffer": content}


def export():
    """Work orders as a plant saves them, and the lives in days that they stand for."""
    rng, rows, failed, suspended = np.random.default_rng(4), [], [], []
    for pump in range(1, 13):
        day = date(2019, 1, 7) + timedelta(pump)
        rows.append((day, pump, "Installation", "Completed"))
        while day + timedelta(life := min(1 + int(400 * rng.weibull(2.5)), 365)) < END:
            day += timedelta(life)
            (failed if life < 365 else suspended).append(life)
            rows.append((day, pump, "ZX1" if life < 365 else "ZX2", "Completed"))
            if rng.random() < 0.15:
                rows.append((day - timedelta(1), pump, "ZX1", "Cancelled"))
        suspended.append((END - day).days)
    lines = [
        f"{4000100 + number};P-{100 + pump};{kind};{status};{day:%d.%m.%Y};Müller & Co"
        for number, (day, pump, kind, status) in enumerate(sorted(rows))
    ]
    text = "\r\n".join(
        ["Work orders, pump house;;;;;", "", "Order;Equipment;Order type;Status;Actual finish;Contractor"]
    )
    return (text + "\r\n" + "\r\n".join(lines)).encode("cp1252"), failed, suspended


def best_age(life, pm_cost, failure_cost):
    def cost_rate(age):
        return (pm_cost * life.sf(age) + failure_cost * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]

    return optimize.minimize_scalar(cost_rate, bounds=(1, life.ppf(0.99)), method="bounded").x


def test_from_a_messy_export_to_the_downloaded_plan(tab, tmp_path, monkeypatch, capsys):
    content, failed, suspended = export()
    screenshot(tab, "start")
    tab.get_by_role("button", name="service or replace").click()
    assert headline(tab).startswith("On example values")
    fill(tab, unit_of_time="days", currency="EUR")
    tab.set_input_files("#export", upload("work orders.csv", content))
    expect(tab.locator("#open-questions")).to_contain_text("ZX1")
    screenshot(tab, "questions")
    tab.get_by_label("ZX1").select_option("failure_words")
    tab.get_by_label("ZX2").select_option("preventive_words")
    tab.get_by_text("Dates, units and the kind of fit").click()
    fill(tab, last_date_of_the_records=str(END), pm_cost="900", failure_cost="6000", pm_interval="1 year")
    fill(tab, encoding="cp1252")
    tab.get_by_label("Distribution", exact=True).select_option("weibull")
    tab.get_by_text("Dates, units and the kind of fit").click()
    life = stats.weibull_min(*stats.weibull_min.fit(stats.CensoredData(failed, right=suspended), floc=0))
    best = best_age(life, 900, 6000)
    assert interval(tab) == pytest.approx(best, abs=0.51)
    expect(tab.locator("#fits img").first).to_be_visible()
    screenshot(tab, "fit")
    tab.get_by_role("button", name="Test how sure this is").click()
    expect(tab.locator("#answer")).to_contain_text("likely to beat today")
    assert interval(tab) == pytest.approx(best, abs=0.51)
    tab.get_by_text("The fit to the records").click()
    tab.set_viewport_size({"width": 1440, "height": 1290})
    tab.locator(".outputs").evaluate("(half) => half.scrollTo(0, 0)")
    screenshot(tab, "page")

    tab.reload()
    assert interval(tab) == pytest.approx(best, abs=0.51)
    assert headline(tab) in download(tab, "Report").decode()
    assert openpyxl.load_workbook(io.BytesIO(download(tab, "Workbook"))).sheetnames
    zipfile.ZipFile(io.BytesIO(download(tab, "Study with its data"))).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["optimize", "study.yaml", "--json"])
    assert json.loads(capsys.readouterr().out)["optimize"]["parameters"]["pm_interval"] == pytest.approx(
        best, 1e-3
    )


def test_a_fleet_plan_on_a_narrow_screen(tab):
    tab.set_viewport_size({"width": 380, "height": 760})
    tab.get_by_role("button", name="plan for my fleet").click()
    table = f"Asset,shape,scale,pm_cost,failure_cost\n=1+1,2.5,1000,1,5\n{HOSTILE},2.5,4000,2,10\n"
    tab.set_input_files("#assets", upload("assets.csv", table.encode()))
    assert "2 assets" in headline(tab)
    expect(tab.locator("#answer")).to_contain_text(HOSTILE)
    assert tab.evaluate("document.documentElement.scrollWidth") <= 380
    screenshot(tab, "narrow")
    book = openpyxl.load_workbook(io.BytesIO(download(tab, "Plan as a workbook")))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    expected = best_age(stats.weibull_min(2.5, scale=4000), 2, 10)
    assert any(cell.value == pytest.approx(expected, rel=1e-3) for cell in cells if cell.data_type == "n")


def test_by_keyboard_with_a_mistake_a_limit_and_a_what_if(tab):
    tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    tab.get_by_label("Weibull shape").first.focus()
    for text in ("2.5", "1000 hourz", "", "1", "5"):
        tab.keyboard.type(text, delay=20)
        tab.keyboard.press("Tab")
    scale = tab.get_by_label("Weibull scale").first
    expect(scale).to_have_accessible_description(re.compile("hourz"))
    expect(tab.locator("#answer")).to_be_hidden()
    expect(scale).to_have_value("1000 hourz")
    screenshot(tab, "mistake")
    scale.fill("1000 hours")
    life = stats.weibull_min(2.5, scale=1000)
    assert interval(tab) == round(best_age(life, 1, 5))

    tab.get_by_role("slider", name="Failure cost").press("End")
    assert interval(tab) == round(best_age(life, 1, 10))
    expect(tab.get_by_role("button", name="Report")).to_be_disabled()
    tab.get_by_role("button", name="Back to mine").press("Enter")
    assert interval(tab) == round(best_age(life, 1, 5))

    tab.get_by_role("button", name="Add a limit").press("Enter")
    tab.get_by_label("What is limited").select_option("failures")
    tab.get_by_label("How", exact=True).select_option("<=")
    tab.get_by_label("The limit").fill("1 per year")
    edge = optimize.brentq(lambda age: life.cdf(age) / integrate.quad(life.sf, 0, age)[0] - 1 / 8766, 1, 999)
    assert interval(tab) == pytest.approx(edge, abs=1)


def test_an_example_is_marked_and_long_work_can_be_cancelled(tab):
    tab.get_by_role("button", name="Conveyor bearing").click()
    before = headline(tab)
    expect(tab.locator("#example")).to_contain_text("not your answer")
    tab.get_by_text("The study as a file").click()
    text = tab.locator("#yaml").input_value()
    tab.locator("#yaml").fill(f"{text}solver: simulation\nsimulation: {{precision: 1e-6}}\n")
    tab.get_by_role("button", name="Use this text").click()
    tab.get_by_role("button", name="Cancel").click()
    expect(tab.locator("#cancelled")).to_be_visible()
    tab.locator("#yaml").fill(text)
    tab.get_by_role("button", name="Use this text").click()
    assert headline(tab) == before


def test_a_fleet_with_its_own_headings_and_a_budget(tab, tmp_path, monkeypatch, capsys):
    tab.get_by_role("button", name="plan for my fleet").click()
    table = "Tag,Beta,Eta (days),Job,Stop,Current interval\nA,2.5,400,500,4000,365\nB,2.5,400,500,4000,90\n"
    tab.set_input_files("#assets", upload("assets.csv", table.encode()))
    tab.get_by_label("What Job sets").select_option("pm_cost")
    tab.get_by_label("What Stop sets").select_option("failure_cost")
    expect(tab.locator("#answer")).to_contain_text(
        "If it means “PM interval”, choose that under its heading."
    )
    tab.get_by_label("What Current interval sets").select_option("pm_interval")
    fill(tab, unit_of_time="days")
    life = stats.weibull_min(2.5, scale=400)
    assert headline(tab).startswith("2 assets")
    expect(tab.get_by_role("row", name=f"A 365 {best_age(life, 500, 4000):.0f} ")).to_be_visible()

    tab.get_by_text("A budget").click()
    fill(tab, to_at_most="1,500")
    # Two alike share the budget equally.
    best = optimize.brentq(
        lambda age: 500 * life.sf(age) / integrate.quad(life.sf, 0, age)[0] - 750 / 365.25, 1, 999
    )
    expect(tab.get_by_role("row", name=f"B 90 {best:.0f} ")).to_be_visible()
    screenshot(tab, "fleet")
    zipfile.ZipFile(io.BytesIO(download(tab, "Study with its data"))).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["fleet", "study.yaml", "assets.csv", "--json"])
    plan = json.loads(capsys.readouterr().out)["plan"]
    assert [row["best_pm_interval"] for row in plan] == pytest.approx([best, best], 1e-3)


def test_records_alone_start_a_study_and_a_message_names_the_field(tab):
    tab.set_input_files("#open", upload("lives.csv", b"miles\n310\n450\n520\n610\n700\n"))
    expect(tab.locator("#mistakes")).to_contain_text("Set “Unit of time” to miles")
    tab.get_by_role("button", name="Show me").click()
    expect(tab.get_by_label("Unit of time")).to_be_focused()


@pytest.mark.parametrize(("locale", "doubtful"), [("en-GB", "9000"), ("de-DE", "9,000")])
def test_numbers_are_read_as_people_type_them(browser, server, locale, doubtful):
    plain = {
        "9,000": doubtful,
        "9 000 EUR": "9000 EUR",
        "9'000": "9000",
        "$1,200,000": "$1200000",
        "9.000,50": "9000.50",
        "0,125": "0.125",
        "99,9%": "99.9%",
        "1.1k": "1100",
    }
    plain |= {text: text for text in ("9.000", "9 km", "1e-3", "1,23,456", "12 34", "max(1,200)")}
    with browser.new_context(locale=locale) as context:
        tab = context.new_page()
        tab.goto(server.address)
        assert tab.evaluate("(texts) => texts.map(plainNumber)", list(plain)) == list(plain.values())
        assert tab.evaluate("readAs('9.000')") == "Read as 9, not 9000"
