"""Every family of distributions, found by looking through this package."""

import pkgutil
from importlib import import_module

from reloptim import distributions
from reloptim.distributions.family import Family

_NOT_FAMILIES = ("registry", "specification")


def _find() -> dict[str, Family]:
    names = (info.name for info in pkgutil.iter_modules(distributions.__path__))
    modules = (import_module(f"{__package__}.{name}") for name in names if name not in _NOT_FAMILIES)
    return {module.FAMILY.name: module.FAMILY for module in modules if hasattr(module, "FAMILY")}


FAMILIES = _find()
