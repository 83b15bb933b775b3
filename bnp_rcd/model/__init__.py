"""The model: the rules in the solver's terms, and all that the search reads of an instance. It names no process.

A `model` has a `graph` for each process, whose `resources` say which routes are feasible. `routes` is the array in
which routes are passed around, and a `timing` is what the clock knows of them. The processes share a `fleet`, and
`costs` has the scale of the costs. `bnp_rcd.modelling` makes a model of an instance.

It may import `runtime` and `problem`.
"""
