"""The engine for real plants, whose subsystems it knows only by what they cost and deliver.

An *option* is one choice for a subsystem: a vector of counts with a box of intensities. Each has a
bound on its cost and on its chance of missing each demand level. For a single point of intensities
both are exact, unless the subsystem shares a crew. Standby and crews enter through the option's
Markov chain, and running and downtime costs through `own_costs`. An option is what the series
engine calls a column, and a level here is a band of merged levels.

`engine` takes the steps, and is the place to start. One round uses:

1. options, screen   Bound every design that uses an option, and drop or refine the option.
2. master            Choose an option for each subsystem, and buy it, in an integer program.
3. learning          Evaluate the choice. Where the master promised too much, split a box or cut.

`boxes.best_case` bounds an option over its box, and `joint` all the subsystems that share a crew.
"""
