"""The search over splits of the horizon: staircases, probes and plans."""
