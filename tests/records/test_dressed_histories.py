"""A known history in random dress gives its true lives or a question, and never other lives."""

import csv
import datetime
import random

import numpy as np
import pytest

from reloptim.io.questions import OpenQuestions
from reloptim.records.options import ReadOptions
from reloptim.records.reading import read_records

# Each list has some headings or words that the vocabulary does not, which are in STRANGE.
ASSETS = [
    "Asset",
    "Equipment",
    "ASSETNUM",
    "Equipment ID",
    "Functional Loc.",
    "Anlage",
    "Équipement",
    "Equipo",
    "Macchina",
    "Rig",
    "KKS",
    "Laite",
]
DATES = [
    "Date",
    "Actual Finish",
    "ACTFINISH",
    "Completed On",
    "Istende",
    "Date de fin réelle",
    "Fecha",
    "Data",
    "Päivä",
    "Stamp",
]
TYPES = [
    "Type",
    "Work Type",
    "WORKTYPE",
    "Order Type",
    "Auftragsart",
    "Type d'intervention",
    "Tipo",
    "Category",
    "Laji",
    "Bucket",
]
KINDS = [
    ("CM", "PM", "INSP"),
    ("Breakdown", "Preventive", "Inspection"),
    ("Reactive", "Planned", "Lubrication"),
    ("Störung", "Wartung", "Inspektion"),
    ("Correctif", "Préventif", "Contrôle"),
    ("Correctivo", "Preventivo", "Inspección"),
    ("Corretiva", "Preventiva", "Inspeção"),
    ("Guasto", "Preventiva", "Ispezione"),
    ("PM01", "PM02", "PM05"),
    ("Vika", "Huolto", "Kierros"),
]
STATUSES = ["Status", "STATUS", "System status", "Statut", "Estado", "Stato", "WO State", "Tila", "Gate"]
STATES = [
    ("Closed", "Cancelled", "Open"),
    ("COMP", "CAN", "WAPPR"),
    ("TECO CNF", "DLFL REL", "REL PRC"),
    ("Done", "Skipped", "On Hold"),
    ("Abgeschlossen", "Storniert", "Offen"),
    ("Terminé", "Annulé", "En cours"),
    ("Cerrada", "Cancelada", "Abierta"),
    ("Valmis", "Peruttu", "Avoin"),
    ("90", "99", "10"),
]
FORMATS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y %H:%M", "%d-%b-%Y"]
LIVES = [
    "hours",
    "Time to failure",
    "Operating hours",
    "Age (h)",
    "Betriebsstunden",
    "Horas",
    "Cycles",
    "Kesto",
    "X",
]
OUTCOMES = [
    ("status", "failed", "running"),
    ("State", "F", "S"),
    ("Failed?", "yes", "no"),
    ("censored", "0", "1"),
    ("Still running", "FALSE", "TRUE"),
    ("code (1=suspended, 0=failed)", "0", "1"),
    ("Removal reason", "Failure", "Scheduled"),
    ("Zustand", "ausgefallen", "läuft"),
    ("status", "2", "1"),
    ("Tulos", "rikki", "ehjä"),
    ("Z", "0", "1"),
]
STRANGE = {
    "Rig",
    "KKS",
    "Laite",
    "Päivä",
    "Stamp",
    "Laji",
    "Bucket",
    "PM01",
    "Vika",
    "Tila",
    "Gate",
    "Valmis",
}
STRANGE |= {"90", "Nro", "Takaraja", "Kesto", "X", "2", "Tulos", "Z", "Kpl", "Yksilö"}
DAY = datetime.timedelta(days=1)


def extras(rng):
    """Columns that must not change the answer, each as a function of a row's asset."""
    return {
        "Priority": lambda _: rng.choice(["High", "Low", "Emergency"]),
        "Technician": lambda _: rng.choice(["T1", "T2", "T3"]),
        "Total Cost": lambda _: round(rng.uniform(50, 9000), 2),
        "Labor Hours": lambda _: rng.randint(1, 12),
        "Site": lambda asset: ["North", "South"][asset % 2],
        "Asset Class": lambda asset: ["Pump", "Fan"][asset % 2],
        "Equipment Name": lambda asset: ["Feed pump", "Drain pump"][asset % 2],
        "Manufacturer": lambda asset: ["Acme", "Apex", "Atlas"][asset % 3],
        "Comments": lambda _: rng.choice(["", "see report", "parts ordered"]),
        "Zq": lambda _: round(rng.uniform(0, 1), 2),
    }


def dressed_log(rng):
    """The columns, and the true failures and suspensions in hours."""
    rows, first, end = [], datetime.datetime(2019, 1, 1), rng.randint(900, 1800)
    for asset in range(rng.randint(3, 9)):
        day, kind = rng.randint(0, 90), 1
        while day < end:
            rows.append((asset, day, kind, 0))
            life = 1 + int(rng.weibullvariate(200, 2.5))
            day, kind = day + min(life, 230), int(life > 230)
    last = max(day for _, day, _, _ in rows)
    lives = [[], []]
    for (asset, day, _, _), after in zip(rows, [*rows[1:], (None,)], strict=True):
        length, kind = (after[1] - day, after[2]) if after[0] == asset else (last - day, 1)
        lives[kind] += [24.0 * length] * (length > 0)
    assets, has_status = rows[-1][0] + 1, rng.random() < 0.7
    for kind, state, latest, is_there in (
        (2, 0, last, rng.random() < 0.5),
        (0, 1, last, has_status),
        (1, 2, last + 300, has_status),
    ):
        rows += [
            (rng.randrange(assets), rng.randint(latest - 300, latest), kind, state)
            for _ in range(rng.randint(2, 8) * is_there)
        ]
    rng.choice([rng.shuffle, list.sort, lambda rows: rows.sort(key=lambda row: -row[1])])(rows)
    form, kinds, states = rng.choice(FORMATS), rng.choice(KINDS), rng.choice(STATES)
    tag = rng.choice(["P-10{}", "1000045{}", "Pump {}"])
    columns = {
        rng.choice(ASSETS): [tag.format(row[0]) for row in rows],
        rng.choice(DATES): [(first + row[1] * DAY).strftime(form) for row in rows],
        rng.choice(TYPES): [kinds[row[2]] for row in rows],
    }
    if has_status:
        columns[rng.choice(STATUSES)] = [states[row[3]] for row in rows]
    if rng.random() < 0.5:
        columns[rng.choice(["Work Order", "WONUM", "ID", "Auftrag", "Ref", "Nro"])] = rng.sample(
            range(40000, 90000), len(rows)
        )
    if rng.random() < 0.4:
        heading = rng.choice(
            ["Due Date", "Target Start", "Basic start date", "Last Updated", "Eckstarttermin", "Takaraja"]
        )
        columns[heading] = [(first + (row[1] + rng.randint(-25, 25)) * DAY).strftime(form) for row in rows]
    for heading, cell in rng.sample(list(extras(rng).items()), rng.randint(0, 4)):
        columns[heading] = [cell(row[0]) for row in rows]
    return columns, lives


def dressed_table(rng):
    size, (heading, *words) = rng.randint(15, 60), rng.choice(OUTCOMES)
    pairs = [(1 + int(rng.weibullvariate(3000, 2.5)), rng.randint(1500, 5000)) for _ in range(size)]
    rows = [(min(life, seen), int(life > seen), 1) for life, seen in pairs]
    has_counts = rng.random() < 0.3
    if has_counts:
        rows = [(age, kind, rng.randint(1, 40 if kind else 3)) for age, kind, _ in rows]
    columns = {rng.choice(LIVES): [row[0] for row in rows], heading: [words[row[1]] for row in rows]}
    if has_counts:
        columns[rng.choice(["Qty", "No. of units", "Anzahl", "Cantidad", "n", "Kpl"])] = [
            row[2] for row in rows
        ]
    elif rng.random() < 0.6:
        columns[rng.choice(["Serial", "id", "No.", "Part", "Yksilö"])] = range(1, size + 1)
    for name, cell in rng.sample(list(extras(rng).items()), rng.randint(0, 3)):
        columns[name] = [cell(row) for row in range(size)]
    return columns, [
        [float(age) for age, own, count in rows if own == kind for _ in range(count)] for kind in (0, 1)
    ]


class Familiar(random.Random):
    """Chooses only what an ordinary export has, and so leaves nothing open."""

    def choice(self, items):
        return super().choice(
            [item for item in items if not STRANGE & set(item if isinstance(item, tuple) else [item])]
        )


def outcome(dress, rng, path):
    """'read', 'guessed' if the guesses of a question are right, 'asked' if not, or else 'wrong'."""
    columns, truth = dress(rng)
    headings = rng.sample(list(columns), len(columns))
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [headings, *zip(*map(columns.get, headings), strict=True)]
        csv.writer(file, delimiter=rng.choice(",;\t")).writerows(rows)

    def is_true(options):
        lives = read_records(path, ReadOptions().answered(options))[0].lives
        found = [
            np.repeat(lives.lower[rows], lives.count[rows].astype(int))
            for rows in (lives.exact, lives.suspended)
        ]
        return [sorted(each.round(6)) for each in found] == list(map(sorted, truth))

    try:
        return "read" if is_true({}) else "wrong"
    except OpenQuestions as error:
        return "guessed" if error.account and is_true(error.guesses) else "asked"


@pytest.mark.parametrize("dress", [dressed_log, dressed_table])
def test_the_true_lives_or_a_question(dress, tmp_path):
    outcomes = [outcome(dress, random.Random(seed), tmp_path / "export.csv") for seed in range(150)]
    assert [seed for seed, each in enumerate(outcomes) if each == "wrong"] == []
    assert outcomes.count("guessed") > outcomes.count("asked") / 2


@pytest.mark.parametrize("dress", [dressed_log, dressed_table])
def test_an_ordinary_export_needs_no_question(dress, tmp_path):
    outcomes = [outcome(dress, Familiar(seed), tmp_path / "export.csv") for seed in range(100)]
    assert [seed for seed, each in enumerate(outcomes) if each != "read"] == []
