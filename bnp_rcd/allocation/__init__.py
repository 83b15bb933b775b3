"""The flow balance: how much of each product goes to each outlet, so that given routes can carry it.

`allocator` seeks an allocation by an LP. Where there is none, the LP's duals give one of the `cuts`. Where floating
point cannot tell, `exact` decides. `last_digits` has the last word on a plan at the edge of a rule, and `plans` does
all this for a user's routes.

It may import `lp`, `preprocessing`, and the folders below them.
"""
