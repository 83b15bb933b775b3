"""One solve from start to end: it puts the parts together, logs, saves checkpoints, and makes the result.

`run` is the way in, and `assembly` lists the engines.

It may import `certificate`, `modelling` and the folders below them.
"""
