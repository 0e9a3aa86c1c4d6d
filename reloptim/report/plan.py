"""A fleet's plan as text, or as a file."""

from dataclasses import replace

from reloptim.analysis.fleet.analysis import FleetPlan
from reloptim.core.errors import InputError
from reloptim.report.sections.fleet import fleet_section
from reloptim.report.spreadsheets import MAX_SHEET_ROWS, csv_bytes, xlsx_bytes


def plan_lines(plan: FleetPlan, with_rows: bool) -> list[str]:
    section = fleet_section(plan)
    return (section if with_rows else replace(section, tables=[])).lines()


def plan_bytes(plan: FleetPlan, suffix: str) -> bytes:
    """`suffix` is .csv or .xlsx."""
    if suffix == ".csv":
        return csv_bytes(plan.columns)
    if plan.assets > MAX_SHEET_ROWS:
        raise InputError(f"a worksheet holds at most {MAX_SHEET_ROWS:,} assets. Write the plan as .csv.")
    return xlsx_bytes({"plan": plan.columns})
