"""The page's templates, which share the report's environment and its escaping."""

from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader

from reloptim.report.page import environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    loader = ChoiceLoader([PackageLoader("reloptim.web"), PackageLoader("reloptim.report")])
    return environment().overlay(loader=loader)
