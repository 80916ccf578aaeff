"""The opening words: what to spend, what that achieves, and how much of it is proven."""

import math

from IPython.display import HTML

from raplib.base.formatting import listed, rounded_up, significant
from raplib.base.markup import html_lines
from raplib.briefing._money import LATER_COSTS, spent
from raplib.briefing._words import WHOLE_MONEY, check_is_result, count, money, without_exponents
from raplib.display.branches import remarks
from raplib.solvers.result import Result

#: More violations than this are only counted.
_MOST_VIOLATIONS = 8
#: Significant digits of an availability.
_DIGITS = 6


def decision(result: Result) -> HTML:
    """Say what to spend, what it achieves, and how much of that is proven.

    Parameters
    ----------
    result : Result

    Returns
    -------
    IPython.display.HTML
        A few sentences. Without a feasible design, they say what stands in the way.
    """
    check_is_result(result)
    if not result.feasible:
        return HTML(_no_design(result))
    lines = [_spending(result), _installed(result), *remarks(result.evaluation)]
    lines += [_life_cycle(result), _achieved(result), *result.message.splitlines(), _proof(result)]
    return HTML(html_lines([line for line in lines if line]))


def _no_design(result: Result) -> str:
    if result.status == "infeasible":
        headline = "No design can meet the requirements: this is proven."
    else:
        headline = "No design that meets the requirements was found. A longer search may find one."
    causes = map(without_exponents, result.message.splitlines())
    violations = list(map(without_exponents, result.evaluation.violations))
    nearest_miss = [
        "The design below is the nearest miss, not a recommendation.",
        *violations[:_MOST_VIOLATIONS],
    ]
    if len(violations) > _MOST_VIOLATIONS:
        nearest_miss.append(f"And {len(violations) - _MOST_VIOLATIONS} more.")
    return html_lines([headline, *causes]) + html_lines(nearest_miss)


def _spending(result: Result) -> str:
    purchases, intensities = result.design.purchases, result.design.intensities
    steps = ["buy nothing"]
    if purchases.quantity.sum():
        units = count(purchases.quantity.sum(), "unit", "units")
        steps = [f"buy {units} from {count(purchases.supplier.nunique(), 'supplier', 'suppliers')}"]
    if len(intensities):
        activities = count(len(intensities), "maintenance activity", "maintenance activities")
        steps.append(f"take up {activities}")
    elif not purchases.quantity.sum():
        return "Buy nothing."
    return f"Spend {money(spent(result))}: {', and '.join(steps)}."


def _installed(result: Result) -> str:
    systems = map(result.problem.system, result.problem.systems)
    units = sum(sum(own.installed.values()) for system in systems for own in system.subsystems)
    if not units:
        return ""
    if units == 1:
        return "The unit that is already installed stays in service."
    return f"The {units:,} units that are already installed stay in service."


def _life_cycle(result: Result) -> str:
    later = [kind for kind in LATER_COSTS if result.evaluation.cost_by_kind.get(kind)]
    if not later:
        return ""
    return f"With {listed(later)}, the life-cycle cost is {money(result.cost)} in today's money."


def _achieved(result: Result) -> str:
    lowest = significant(min(result.availability.values()), _DIGITS)
    targets = [result.problem.system(name).target for name in result.problem.systems]
    reached = f"{'the' if len(targets) == 1 else 'the lowest'} availability is {lowest}"
    if result.budget is not None:
        return f"Within the budget of {money(result.budget)}, {reached}."
    if not any(targets):
        return f"No target is set, and {reached}."
    if len(targets) == 1 and float(lowest) == targets[0]:
        return f"That just meets the target availability of {lowest}."
    if len(targets) == 1:
        return f"That meets the target of {targets[0]:.15g}: {reached}."
    return f"That meets every target, and {reached}."


def _proof(result: Result) -> str:
    """Bounds are rounded outward, so that the sentence stays true."""
    if result.upper_bound is not None:
        claim = f"no design within the budget exceeds {rounded_up(result.upper_bound, _DIGITS)}"
    elif result.lower_bound is not None:
        least = math.floor(result.lower_bound * 100) / 100
        if least >= WHOLE_MONEY:
            least = math.floor(least)
        claim = f"no design that meets the requirements costs less than {money(least)}"
    else:
        return "This run proved no bound, so a better design may exist."
    sentence = f"Proven, as far as the assumptions hold: {claim}."
    if result.status == "optimal":
        return f"{sentence} So there is no better one worth looking for."
    return (
        f"{sentence} That leaves a gap of {result.gap:.2%} in which a better one may lie, and a "
        "longer time limit may narrow it."
    )
