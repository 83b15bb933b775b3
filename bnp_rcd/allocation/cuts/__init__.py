"""The allocation's cuts for a master, one family a file. `allocation.coupling` says which runs when.

It may import the rest of `allocation` but `coupling`, and `master`. A cut must hold for every plan, at every span and
count, since probes share their cuts.
"""
