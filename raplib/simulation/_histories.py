"""Where every unit is at the system's time, in many histories that start from new."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from raplib.errors import InputError
from raplib.simulation._process import Floats, Process, States, draw
from raplib.simulation._reading import SimulatedSubsystem, SimulatedSystem, SimulatedVersion

#: A unit that changes state more often in one run would take too long to simulate.
_MOST_JUMPS = 5000
#: A chain counts as settled after this many times of its slowest decay, and more for each state.
_DECAYS_TO_SETTLE = 20
_DECAYS_A_STATE = 2
#: Keeps a decay that rounds to zero out of a division.
_SLOWEST_DECAY = 1e-300
#: Dependent units have not settled while a mean count moves by this many standard errors.
_DRIFT = 3.5


def final_states(
    plant: SimulatedSystem, runs: int, rng: np.random.Generator
) -> dict[SimulatedSubsystem, States]:
    """The states of each subsystem's units, with a row a run and a column a unit."""
    states: dict[SimulatedSubsystem, States] = {}
    sharing = [s for s in plant.stages if plant.crews is not None and s.crews is None]
    if sharing:
        states |= _together(Process(sharing, plant.crews), plant.time, runs, rng)
    for stage in plant.stages:
        if stage in sharing:
            continue
        linked = any(unit.standby is not None or unit.common_cause for unit in stage.units)
        if linked or stage.crews is not None:
            states |= _together(Process([stage], None), plant.time, runs, rng)
        else:
            states[stage] = np.zeros((runs, len(stage.units)), np.int8)
            for i, unit in enumerate(stage.units):
                states[stage][:, i] = _alone(unit, stage, plant.time, runs, rng)
    return states


def _alone(
    unit: SimulatedVersion,
    stage: SimulatedSubsystem,
    time: float,
    runs: int,
    rng: np.random.Generator,
) -> States:
    """The state of a unit that depends on no other."""
    if unit.probability is not None:
        return rng.choice(len(unit.rates), runs, p=unit.probability).astype(np.int8)
    end = min(time, _settling_time(unit.rates))
    leaving = unit.rates.sum(axis=1)
    state = np.full(runs, len(unit.rates) - 1, np.int8)
    clock = np.zeros(runs)
    moving = np.arange(runs)  # the runs that may jump again
    for _ in range(_MOST_JUMPS):
        moving = moving[leaving[state[moving]] > 0]
        clock[moving] += rng.exponential(size=len(moving)) / leaving[state[moving]]
        moving = moving[clock[moving] <= end]
        if not len(moving):
            return state
        state[moving] = draw(unit.rates[state[moving]], rng)
    raise InputError(
        f"Table rates: version {unit.name!r} of subsystem {stage.name!r} changes "
        f"state more than {_MOST_JUMPS:,} times in one run, which is too often to simulate."
    )


def _together(
    process: Process, time: float, runs: int, rng: np.random.Generator
) -> dict[SimulatedSubsystem, States]:
    """The states of units that depend on each other.

    They may settle later than any would alone, as they queue for a crew or wait unworn. So the
    histories are doubled in length until their second half has changed nothing on average.
    """
    state = process.new(runs)
    for i, unit in enumerate(process.units):
        if unit.probability is not None:
            state[:, i] = rng.choice(len(unit.rates), runs, p=unit.probability)
    clock = 0.0
    end = max((_settling_time(unit.rates) for unit in set(process.units)), default=0.0) / 2
    while clock < min(end, time):
        before = state
        state = _advanced(process, state, min(end, time) - clock, rng)
        if clock > 0 and not _drifts(process, before, state):
            break
        clock, end = end, 2 * end
    return {stage: state[:, columns] for stage, columns in process.columns.items()}


def _advanced(process: Process, state: States, span: float, rng: np.random.Generator) -> States:
    """The states after this much more time."""
    state = state.copy()
    clock = np.zeros(len(state))
    moving = np.arange(len(state))
    for _ in range(_MOST_JUMPS):
        stay, after = process.step(state[moving], rng)
        clock[moving] += stay
        in_time = clock[moving] <= span
        moving = moving[in_time]
        if not len(moving):
            return state
        state[moving] = after[in_time]
    names = ", ".join(repr(stage.name) for stage in process.stages)
    raise InputError(
        f"Table subsystems: the units of {names} change state more than {_MOST_JUMPS:,} times in "
        "one run, which is too often to simulate."
    )


def _drifts(process: Process, before: States, after: States) -> bool:
    """Whether the mean number of some version's units in some state has clearly changed."""
    for version in set(process.units):
        own = [unit is version for unit in process.units]
        for state in range(len(version.rates)):
            change = (after[:, own] == state).sum(axis=1) - (before[:, own] == state).sum(axis=1)
            if abs(change.sum()) > _DRIFT * np.sqrt((change**2).sum()):
                return True
    return False


def _settling_time(rates: Floats) -> float:
    """A time by which one unit's chain is in its steady state, far within the sampling error."""
    classes, class_of = connected_components(rates > 0, connection="strong")
    source, dest = np.nonzero(rates)
    leads_out = class_of[source] != class_of[dest]
    closed_classes = classes - len(set(class_of[source][leads_out]))
    # Each closed class has one zero eigenvalue; the next is the slowest decay.
    generator = rates - np.diag(rates.sum(axis=1))
    decays = np.sort(abs(np.linalg.eigvals(generator).real))[closed_classes:]
    if not len(decays):
        return 0.0
    return (_DECAYS_TO_SETTLE + _DECAYS_A_STATE * len(rates)) / max(decays.min(), _SLOWEST_DECAY)
