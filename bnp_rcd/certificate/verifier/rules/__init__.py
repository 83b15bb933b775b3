"""The four rules by which a lemma proves its steps. Each has a `check` that raises a Refusal unless it does.

- `cases`: a branching tree over the master's variables, which `inspection` can close by exhaustion;
- `vehicles`: a branching tree in which each route has variables of its own;
- `subsets`: dynamic programming over a small process's sets of sites;
- `pairs`: the enumeration of pairs of an outlets' and a suppliers' solution, under allocation cuts.

It may import the rest of the verifier, but for `verdict`.
"""
