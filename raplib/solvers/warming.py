"""Which kernels each solver can reach on a problem, so that they are ready before its clock runs.

Each function returns batches for `raplib.base.compiling`, with the slowest first.
"""

from raplib.base.compiling import Batch
from raplib.evaluation import constraints, market
from raplib.evaluation.structures import series
from raplib.evaluation.structures.diagrams import crews, network
from raplib.evaluation.structures.diagrams.availability import Diagrams
from raplib.evaluation.subsystems import arrays, chains, operating, settling, steady_ranges, tails
from raplib.evaluation.subsystems.dependent import lumping, solving
from raplib.evaluation.subsystems.dependent.kinds import Dependent, SharingCrews
from raplib.solvers.features import within_the_paper
from raplib.solvers.genetic import trimming
from raplib.solvers.proof.boxes import control, subproblem
from raplib.solvers.proof.series import columns
from raplib.solvers.proof.series.sieve import combinations
from raplib.solvers.proof.table import filling, slices, stages, walk
from raplib.solvers.purchasing import buying
from raplib.solvers.run import Run
from raplib.solvers.search.intensities import descent
from raplib.solvers.search.series import annealing

_EVALUATION: list[Batch] = [
    [chains.solve_unmaintained, tails.missed_by_all],
    [constraints._excess],
    [market.tally_all, market.paid_all, market.tier, market.activity_prices],
    [series._in_series],
]
_OPERATING_COSTS: list[Batch] = [[operating.states_and_flows]]
_FINITE_TIME: list[Batch] = [[steady_ranges.least_probability], [settling.distance_from_steady]]
_CHAINS: list[Batch] = [
    [lumping._explore],
    [solving._steps_back, solving._eliminate, solving._gauss_seidel, solving._uniformize],
]
_DIAGRAMS: list[Batch] = [[network._distributions, network._conditionals]]
_CREWS_IN_DIAGRAMS: list[Batch] = [[crews._joined]]

_GENETIC: list[Batch] = [[trimming.trim]]
_SEARCH: list[Batch] = [[descent.descend, annealing.anneal]]
_TUNING: list[Batch] = [[descent.descend]]
_LEAST_LOSSES = [subproblem.best_distributions, subproblem.least_losses]
_PROOF: list[Batch] = [[*_LEAST_LOSSES, subproblem.minimise, subproblem.minimise_by_ranges]]
_SIEVE: list[Batch] = [[combinations._search], [arrays.view]]
_BEST_CASES: list[Batch] = [
    [lumping._explore],
    [tails.missed_given],
    [control.least_mean, control.least_means],
]
_TABLE: list[Batch] = [[walk.go_on], [buying._search], [filling._one_level], [stages._undominated]]
_SLICES: list[Batch] = [[slices.go_on]]

#: For `raplib compile`.
EVERYTHING = [
    *_PROOF,
    *_SEARCH,
    *_SLICES,
    *_CHAINS,
    *_BEST_CASES,
    *_GENETIC,
    *_TABLE,
    *_SIEVE,
    *_FINITE_TIME,
    *_DIAGRAMS,
    *_CREWS_IN_DIAGRAMS,
    *_OPERATING_COSTS,
    *_EVALUATION,
]

#: For `raplib reproduce`. Its notebooks have no running costs, and prove no real plant in series.
REPORT = [
    *_PROOF,
    *_SEARCH,
    *_CHAINS,
    *_GENETIC,
    *_TABLE,
    *_SIEVE,
    *_FINITE_TIME,
    *_DIAGRAMS,
    *_EVALUATION,
]


def for_genetic(run: Run) -> list[Batch]:
    return _GENETIC + for_evaluation(run)


def for_search(run: Run) -> list[Batch]:
    """The search for other problems than the paper's only calls the evaluator."""
    own = _SEARCH if within_the_paper(run.pipeline.features) else []
    return own + for_evaluation(run)


def for_series(run: Run) -> list[Batch]:
    return [[*_LEAST_LOSSES, columns.kernel_for(run.layout)], *_TUNING, *_SIEVE]


def for_plant(run: Run) -> list[Batch]:
    return _BEST_CASES


def for_table(run: Run) -> list[Batch]:
    features = run.pipeline.features
    if not run.layout.activities:
        return _BEST_CASES + _TABLE if SharingCrews.feature in features else _TABLE
    return (_TUNING if within_the_paper(features) else []) + _SLICES + _BEST_CASES + _TABLE


def for_evaluation(run: Run) -> list[Batch]:
    features, subsystems = run.pipeline.features, run.layout.subsystem_records
    units = [unit for subsystem in subsystems for unit in subsystem.components.values()]
    batches: list[Batch] = []
    if Dependent.feature in features or SharingCrews.feature in features:
        batches += _CHAINS
    if Diagrams.feature in features:
        batches += _DIAGRAMS
        if SharingCrews.feature in features:
            batches += _CREWS_IN_DIAGRAMS
    if any(subsystem.activities and subsystem.time is not None for subsystem in subsystems):
        batches += _FINITE_TIME
    if any(unit.operation.running_cost or unit.operation.repair_cost for unit in units):
        batches += _OPERATING_COSTS
    return batches + _EVALUATION
