"""The pump pair's report in a real browser, at the widths of a phone and a desktop."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

BROWSER = shutil.which("chromium")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# A frame can be narrower than the browser's narrowest window, and `srcdoc` lets this page look inside it.
MEASURE = """<pre id="found"></pre><script>
onload = () => { found.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, root = page.documentElement;
  const lead = page.querySelector(".answer p");
  return {
    spill: root.scrollWidth - root.clientWidth,
    hidden: [...page.querySelectorAll("div.scroll")].filter(box => box.scrollWidth > box.clientWidth).length,
    loaded: [...page.images].map(image => image.complete && image.naturalWidth > 0),
    fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
    lead: lead.innerText,
    bottom: lead.getBoundingClientRect().bottom,
  };
})) }</script>"""


@pytest.mark.skipif(not BROWSER and not os.environ.get("CI"), reason="chromium is not on PATH")
def test_the_report_reads_on_a_phone_and_a_desktop(pump_folder, tmp_path):
    assert BROWSER, "CI needs chromium on PATH."
    report = (pump_folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"https?:|<script|<link", report)
    frames = "".join(
        f'<iframe width={width} height=640 srcdoc="{html.escape(report)}"></iframe>' for width in (375, 1200)
    )
    page = tmp_path / "frames.html"
    page.write_text(f'<!DOCTYPE html><meta charset="utf-8">{MEASURE}{frames}', encoding="utf-8")
    command = [
        BROWSER,
        *FLAGS.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        page.as_uri(),
    ]
    command += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True).stdout
    phone, desktop = json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', dom)[1]))
    for seen in (phone, desktop):
        assert seen["lead"].startswith("Service every 267.9 hours")
        assert seen["bottom"] < 320
        assert (seen["spill"], seen["hidden"], seen["fetched"]) == (0, 0, 0)
        assert seen["loaded"] == [True] * 7
