"""The direct search over *pairs*: a solution of the outlets, beside one of the suppliers, that an allocation fits.

Where the allocation binds, the cheapest solutions of the two make no pair, and a joint master's LP hardly sees why.
Allocation cuts do see it at whole points, so they are used in a search. `engine` lists every pair that could be part of
a plan under some cost, and so raises the staircases of the two processes' block at all spans at once:

- `sides` lists one process's useful routes by reduced cost, and `layers` combines them into a decision `diagram`,
  whose paths are its solutions;
- `screening` drops the outlets' solutions that overload the suppliers' vehicles even taken together;
- `matching` takes the paths through both diagrams. Each that passes the cuts so far gets the allocation's LP, which
  either accepts it or gives a new cut. `walk` is its depth-first search.

It may import the rest of `allocation`, and the folders below it.
"""
