"""Other processes that run a solve's tasks: `local` ones, or those of a Dask `cluster`. `protocol` has what both offer.

It may import the rest of `tasks` but for the executor, and the folders below it.
"""
