"""Labelling and subset kernels: arrays in, routes out. Nothing here knows of SCIP."""
