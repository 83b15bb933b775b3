"""How a check's threads are ended."""

import threading

import pytest

from bnp_rcd.certificate.checking.deadline import Deadline, NotFinished
from bnp_rcd.certificate.verifier.kernels import integers


@pytest.mark.skipif(integers.numba.config.DISABLE_JIT, reason="no kernel is compiled")
def test_a_thread_is_ended_after_its_compiled_kernel_and_not_inside(monkeypatch):
    """Python stands in for the machine code. It would raise the exception that crashes the real one."""
    monkeypatch.setattr(integers.numba, "njit", lambda **_: lambda function: function)
    began, may_return, ended = (threading.Event() for _ in range(3))
    steps = []

    @integers.kernel
    def long_kernel():
        began.set()
        may_return.wait(60)
        steps.append("the kernel has returned")

    def check():
        try:
            long_kernel(0)
            steps.append("the check has gone on")
        finally:
            ended.set()

    deadline = Deadline(0)
    deadline.start([check])
    assert began.wait(60)
    with pytest.raises(NotFinished):
        deadline.run(lambda: None)
    may_return.set()
    assert ended.wait(60)
    assert steps == ["the kernel has returned"]
