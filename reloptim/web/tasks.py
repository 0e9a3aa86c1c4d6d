"""What a worker does for a page. A task reports events, each the HTML of some part of the page, or a file."""

import base64
import io
import os
import time
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from reloptim.core import progress
from reloptim.core.errors import InputError, ReloptimError, ReloptimWarning, explained
from reloptim.io.paths import beside, confined_to
from reloptim.io.questions import OpenQuestions
from reloptim.report.blocks import Part, sentence
from reloptim.report.contents import Contents
from reloptim.report.page import fragment_html, standalone_html
from reloptim.report.views.fleet_plan import FleetPlanView
from reloptim.study.repairs import TRY_MODEL
from reloptim.study.results import Results
from reloptim.study.study import Study
from reloptim.web import starts
from reloptim.web.draft import Draft, Event, scalars, yaml_text
from reloptim.web.form import Form
from reloptim.web.opening import Opened, open_draft, path_of
from reloptim.web.records import TRY_OVERHAUL, fits_html, records_html

Send = Callable[[Event], None]
_SECONDS_BETWEEN_REPORTS = 0.2
_MAX_ROW_ERRORS = 10


def warm_up() -> None:
    """The first answer would otherwise wait for imports, templates and fonts."""
    perform(lambda _: None, "edit", starts.from_question("service"), Path(__file__).parent)


def perform(send: Send, task: str, draft: Draft, folder: Path) -> None:
    try:
        # From inside the folder, messages name a file as the user does.
        with (
            chdir(folder),
            confined_to(Path()),
            progress.listening(_reporter(send)),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", ReloptimWarning)
            _Work(send, draft, caught).perform(task)
    except Exception as error:
        if os.environ.get("RELOPTIM_TRACEBACK") and not isinstance(error, ReloptimError):
            raise
        send({"mistakes": [_mistake(error)]})


def _mistake(error: Exception) -> dict[str, str]:
    if not isinstance(error, InputError):
        return {"path": "", "text": sentence(explained(error))}
    if isinstance(error, OpenQuestions) and error.questions and error.tables:
        return {"path": "/records", "text": "The records leave something open. Settle it under their rows."}
    path = path_of(error)
    return {"path": path, "text": sentence(error.message) if path or not error.place else str(error)}


def _reporter(send: Send) -> progress.Listener:
    last = time.monotonic()

    @contextmanager
    def listener(label: str, total: int) -> Iterator[Callable[[], None]]:
        done = 0

        def advance() -> None:
            nonlocal done, last
            done += 1
            if time.monotonic() - last > _SECONDS_BETWEEN_REPORTS:
                last = time.monotonic()
                send({"progress": {"label": label, "share": done / total}})

        yield advance

    return listener


class _Work:
    def __init__(self, send: Send, draft: Draft, caught: list[warnings.WarningMessage]) -> None:
        self.send, self.draft, self.caught = send, draft, caught
        self.opened: Opened = open_draft(draft)

    def perform(self, task: str) -> None:
        opened = self.opened
        if task == "edit":
            self.show_form()
            self.send({"records": records_html(self.draft, opened)})
        self.send({"mistakes": [_mistake(error) for error in opened.mistakes]})
        try:
            if opened.study and task == "study":
                self.give("study.zip", self.archive())
            elif opened.study and self.draft.assets is not None:
                self.plan(opened.study, task)
            elif opened.study:
                self.answer(opened.study, task)
        finally:
            if task == "edit":
                self.send({"fits": fits_html(opened)})

    def show_form(self) -> None:
        opened, event = self.opened, {"yaml": yaml_text(self.opened.composed.document)}
        if opened.model:
            form = Form(self.draft, opened.composed, opened.model)
            event |= {"form": form.html(), "sliders": form.sliders_html() if opened.study else ""}
            event |= {"table": form.fleet.html()} if form.fleet else {}
        self.send(event)

    def answer(self, study: Study, task: str) -> None:
        is_quick = task in ("edit", "what_if")
        results = study.run(["optimize"] if is_quick else None)
        if task in ("report", "workbook"):
            name = "report.html" if task == "report" else "results.xlsx"
            self.give(name, _saved(results, name))
        else:
            parts = Contents(results, is_partial=is_quick).parts()
            self.show(parts[:1] if is_quick else parts, results.warnings)

    def plan(self, study: Study, task: str) -> None:
        if not self.draft.assets:
            self.send({"mistakes": [{"path": "/assets", "text": "Add a table with a row for each asset."}]})
            return
        plan = study.fleet(beside(Path(), self.draft.assets))
        view = FleetPlanView(plan)
        errors = [f"Line {line}: {text}" for line, text in list(plan.errors.items())[:_MAX_ROW_ERRORS]]
        if task == "workbook":
            self.give("plan.xlsx", view.file(".xlsx"))
        elif task == "report":
            self.give(
                "plan.html", standalone_html(view.parts(), study.title, [*plan.warnings, *errors]).encode()
            )
        else:
            self.show(view.parts(), [*plan.warnings, *errors])

    def show(self, parts: list[Part], noted: list[str]) -> None:
        """The words come first, since a figure takes longer to draw than the answer to find."""
        ours = [str(each.message) for each in self.caught if issubclass(each.category, ReloptimWarning)]
        noted = [text.replace(TRY_MODEL, TRY_OVERHAUL) for text in dict.fromkeys([*noted, *ours])]
        is_drawn = any(part.figures for part in parts)
        words = fragment_html([replace(part, figures={}) for part in parts], noted)
        self.send({"answer": words, "is_final": not is_drawn})
        if is_drawn:
            self.send({"answer": fragment_html(parts, noted), "is_final": True})

    def give(self, name: str, content: bytes) -> None:
        self.send({"file": {"name": name, "content": base64.b64encode(content).decode()}})

    def archive(self) -> bytes:
        document, content = self.opened.composed.document, io.BytesIO()
        named = {self.draft.assets, *(text for _, text in scalars(document))}
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("study.yaml", starts.heading(self.draft) + yaml_text(document))
            for path in sorted(Path().iterdir()):
                if path.name in named:
                    archive.write(path)
        return content.getvalue()


def _saved(results: Results, name: str) -> bytes:
    """The very file that `reloptim run` writes."""
    with TemporaryDirectory(dir=Path.cwd().parent) as folder:
        results.save(folder)
        return (Path(folder) / name).read_bytes()
