"""The allocation: how much of each product goes to each outlet. It is the one coupling of this problem.

`coupling` is all that the search sees of it, and `balance` has its data. `allocator` seeks an allocation for given
routes by an LP. Where there is none, the LP's duals give a `benders` cut. Where floating point cannot tell, `exact`
decides. `rows` and `cuts/` go into a master. `pairs/` is an engine that searches the outlets and the suppliers
together, and `alternating` a heuristic that does. `last_digits` has the last word on a plan at the edge of a rule, and
`plans` finds the allocation for a user's routes.

It may import `engines` and the folders below it.
"""
