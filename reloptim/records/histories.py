"""Each asset's events by its age, for models in which a repair does not renew it."""

from dataclasses import dataclass

from reloptim.core.arrays import Array, Index, Mask


@dataclass(frozen=True, eq=False)
class Histories:
    """The event histories of some systems, sorted by system and then by age.

    A system is one asset from its installation to the end of its observation, so an asset that is
    installed anew is a further system. Every system has exactly one END, which is its last event.

    Attributes
    ----------
    names : list of str
        The asset of each system.
    from_new : array of bool
        For each system, whether age 0 is known to be when it was new. If not, age 0 is its first
        recorded event, which is left out.
    systems : array of int
        For each event, its system's position in `names`.
    ages : array of float
        Running time since age 0, in the reading's time unit. Failures at one instant are all kept.
    kinds : array of int
        `Kind.FAILURE`, `Kind.PREVENTIVE` or `Kind.END`.
    """

    names: list[str]
    from_new: Mask
    systems: Index
    ages: Array
    kinds: Index
