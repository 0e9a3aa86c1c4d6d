"""Parameters that the user knows: held at a value, or kept to a range that is taken as a uniform prior."""

import math

from reloptim.core.errors import InputError, Place, quoted, suggestion
from reloptim.distributions.registry import FAMILIES
from reloptim.fitting.estimation import FITTINGS, Given, parameter_names


def family_for(distribution: str | None, given: Given, place: Place | None) -> str | None:
    """The family that was named, or else that has these parameters. A shape alone means a Weibull's."""
    if not given:
        return distribution
    families = [name for name in FITTINGS if distribution in (None, name, _written(name))]
    suited = [name for name in families if given.keys() <= set(parameter_names(name))]
    if not suited:
        known = dict.fromkeys(key for name in families for key in parameter_names(name))
        if unknown := [key for key in given if key not in known]:
            owner = f"the {distribution} has no" if distribution else "no distribution has a"
            raise InputError(
                f"{owner} parameter {quoted(unknown[0])} to hold. {suggestion(unknown[0], known)}", place
            )
        raise InputError(f"no distribution has all of {', '.join(given)}. Hold those of one.", place)
    family = min(suited, key=lambda name: (-FITTINGS[name].prior, len(parameter_names(name))))
    for each in FITTINGS[family].parameters:
        value = given.get(each.name, 1.0)
        least = min(value) if isinstance(value, tuple) else value
        is_valid = {"log_scale": least > -math.inf, "threshold": least >= 0}.get(each.kind, least > 0)
        if not is_valid or least == math.inf:
            raise InputError(
                f"the {each.name} cannot be held at {least:g}. Give a finite number above 0.", place
            )
    return family


def _written(name: str) -> str:
    return FAMILIES[name].written_as or name
