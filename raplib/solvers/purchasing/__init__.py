"""What units cost to buy, in the forms that solvers need. Nothing here knows of availability.

tiers      each supplier's discount tiers, as ranges of spend
model      quantities, fixed costs, tiers, stock and resources as part of an integer program
suppliers  that program alone: the cheapest suppliers for given counts
prices     linear prices that never overstate a purchase, under which versions are independent
listing    a subsystem's count vectors, the cheapest at those prices first
buying     the search for the suppliers of listed designs
"""
