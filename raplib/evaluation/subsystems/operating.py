"""What independent units cost to run and to repair, and how often they cause an outage."""

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints, ints, owners
from raplib.base.jit import kernel
from raplib.evaluation.subsystems.arrays import Chains, Subsystems
from raplib.evaluation.subsystems.chains import edge_rate, probabilities
from raplib.evaluation.subsystems.tails import missed_by_all


@kernel
def states_and_flows(
    chains: Chains, subsystems: Subsystems, intensities: Floats2D
) -> tuple[Floats, Floats]:
    """For one unit of each version and each design: each state's chance and each edge's flow."""
    p = np.empty((len(intensities), len(chains.step)))
    flow = np.empty((len(intensities), len(chains.rate)))
    workspace = np.empty((3, chains.max_states, chains.max_states))
    for d in range(len(intensities)):
        for s in range(len(subsystems.version_ptr) - 1):
            own = intensities[d, subsystems.activity_ptr[s] :]
            for version in range(subsystems.version_ptr[s], subsystems.version_ptr[s + 1]):
                own_p = p[d, chains.state_ptr[version] :]
                probabilities(chains, version, own, workspace, own_p)
                for edge in range(chains.edge_ptr[version], chains.edge_ptr[version + 1]):
                    flow[d, edge] = own_p[chains.source[edge]] * edge_rate(chains, edge, own)
    return p, flow


def outage_rates(
    chains: Chains, subsystems: Subsystems, counts: Ints, intensities: Floats
) -> Floats:
    """By subsystem and level, how often it falls short in an hour in which it meets the level.

    A unit's move from performance a down to b causes an outage if the other units deliver at least
    the demand less a, but less than the demand less b.
    """
    x = intensities[None]
    flow, rates = states_and_flows(chains, subsystems, x)[1][0], np.zeros(len(subsystems.demand))
    subsystem_of, level_owner = owners(subsystems.version_ptr), owners(subsystems.demand_ptr)
    for version in np.flatnonzero(counts):
        others = counts * (subsystem_of == subsystem_of[version])
        others[version] -= 1
        own, steps = level_owner == subsystem_of[version], chains.step[chains.state_ptr[version] :]

        def others_below(step: int, others: Ints = others) -> Floats:
            rest = subsystems._replace(demand=ints(np.maximum(subsystems.demand - step, 0)))
            return missed_by_all(chains, rest, others[None], x)[0]

        for edge in range(chains.edge_ptr[version], chains.edge_ptr[version + 1]):
            before, after = steps[chains.source[edge]], steps[chains.dest[edge]]
            if after < before:
                critical = (others_below(after) - others_below(before)).clip(0)
                rates[own] += counts[version] * flow[edge] * critical[own]
    met = 1 - missed_by_all(chains, subsystems, counts[None], x)[0]
    return np.divide(rates, met, out=np.zeros(len(rates)), where=met > 0)
