"""The checkpoint and the certificate of one solve, either of which may be absent."""

import os
from typing import TYPE_CHECKING

from bnp_rcd.certificate.record import Record
from bnp_rcd.formats.source import PathLike
from bnp_rcd.problem.errors import InputError, OutputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.solver.checkpoints import CheckpointedSolver, checkpoint_to_resume
from bnp_rcd.solver.solver import Solver

if TYPE_CHECKING:  # it loads the verifier, which most solves never need
    from bnp_rcd.certificate.writer import Prover


class SolveFiles:
    """`record` is the journal that the solver must keep for them, or None."""

    def __init__(
        self, instance: Instance, method: str, checkpoint: PathLike | None, certificate: PathLike | None, force: bool
    ) -> None:
        self._checkpoint, self._certificate, self._start = checkpoint, certificate, None
        if checkpoint is not None:
            self._start = checkpoint_to_resume(checkpoint, instance, method, certificate is not None, force)
        # A checkpoint that has proofs keeps them, even through a solve that writes no certificate.
        has_proofs = self._start is not None and self._start.proof is not None
        self.record = Record() if certificate is not None or has_proofs else None
        self._prover: Prover | None = None
        self._failures: list[InputError] = []

    def solve(self, solver: Solver, gap: float) -> Result:
        """Solve from the checkpoint, and save to it on the way."""
        if self.record is not None:
            from bnp_rcd.certificate.writer import Prover

            self._prover = Prover(solver.data, self.record, solver.counters)
        if self._checkpoint is None:
            return solver.solve(gap)
        saving = CheckpointedSolver(solver, self._checkpoint, self._start, self._prover)
        result = saving.solve(gap)
        self._failures += [saving.failure] if saving.failure else []
        return result

    def written(self, result: Result) -> Result:
        """The result, once its certificate is written. Raises an `OutputError` if either file has failed."""
        if self._prover is not None and self._certificate is not None:
            try:
                self._prover.write(result, self._certificate)
            except InputError as error:
                self._failures.append(error)
            except MemoryError:
                self._failures.append(InputError(f"{os.fspath(self._certificate)}: cannot be written: out of memory"))
        if self._failures:
            raise OutputError("; ".join(map(str, self._failures)), result)
        return result
