"""The choices that the paper leaves open in its GA and MA, as options of `raplib.solve`."""

from typing import NamedTuple

from raplib.errors import unknown

#: Option -> its values, the default first. docs/genetic.md explains each.
CHOICES = {
    "start": ("spread", "one_offer", "feasible"),
    "local_search": ("once", "repeated"),
    "mutation_mask": ("sparse", "coin"),
    "selection": ("best", "tournament"),
    "infeasible": ("last", "penalty"),
}


class Options(NamedTuple):
    """One value for each of `CHOICES`."""

    start: str = CHOICES["start"][0]
    local_search: str = CHOICES["local_search"][0]
    mutation_mask: str = CHOICES["mutation_mask"][0]
    selection: str = CHOICES["selection"][0]
    infeasible: str = CHOICES["infeasible"][0]


def defaults(memetic: bool) -> dict[str, str]:
    """The options that an algorithm takes, with their defaults. The GA has no local search."""
    options = Options()._asdict()
    if not memetic:
        del options["local_search"]
    return options


def checked(option: str, value: object) -> str:
    """The value of an option, or an InputError that lists its choices."""
    if not isinstance(value, str) or value not in CHOICES[option]:
        raise unknown(option, value, CHOICES[option])
    return value
