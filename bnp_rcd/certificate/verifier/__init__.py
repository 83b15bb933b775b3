"""All that must be trusted to believe a certificate. It computes in integers and fractions, with no solver code.

It may import only `problem.instance`, so that no mistake of the solver's can be repeated here. Reading files, threads
and reports are left to `certificate.checking`. docs/proofs.md gives each rule with its proof.

A certificate is a list of lemmas. A lemma has steps, and each step is a lower bound on the cost of some processes
within a limit on their span and their number of routes. Read `verdict` first. It has each lemma checked by one of the
`rules`, has the steps combined by `staircases`, and has the plan checked by `plan`.

- `problem` states the instance in exact numbers, from its `amounts`, `clock` and `resources`;
- `benders` has its allocation cuts;
- `box` is a set of plans, `rows` are the inequalities that they meet, and `lagrangian` bounds their cost;
- `walks` runs the labelling, which like every long search is one of the `kernels`;
- `values` takes each number from the certificate.
"""
