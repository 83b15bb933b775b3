"""Estimates what more workers would give a solve, on one core, and writes workers.md.

The real search runs, and hands its tasks to workers that exist only on a simulated clock. Each task is run here and
timed, and its outcome is held back until a worker would have finished it. The search's own time between tasks counts
in full. So an estimate includes the tasks that more workers would waste, and leaves out their rivalry for memory.
"""

import argparse
import pickle
import time
from statistics import geometric_mean

from common import HERE, markdown_table

from bnp_rcd import read
from bnp_rcd.formats import shipped
from bnp_rcd.master.context import Context
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.threads import one_thread
from bnp_rcd.solver.assembly import new_search
from bnp_rcd.solver.warm_up import warm_up
from bnp_rcd.tasks.tasks import TaskRunner
from bnp_rcd.tasks.workers.protocol import Finished

JOIN_SECONDS = 0.2  # the workers have loaded beside the main process, and take so long to read the instance
TRAVEL_SECONDS = 0.001  # a task takes so long to reach its worker, and so does its outcome to come back


class SimulatedWorker:
    """A `protocol.Worker` that tells no progress, like a cluster's."""

    def __init__(self, machine):
        self.machine, self.finished, self.progress, self.death = machine, [], None, None
        self.free_at, self.under_way = 0.0, []

    def start(self, task):
        """Run the task now, and work out when its outcome would be back."""
        machine, sent = self.machine, pickle.dumps(task)
        began = time.process_time()
        machine.counters.reset()
        answer = pickle.dumps(Finished(machine.runner.run(pickle.loads(sent)), machine.counters))
        seconds = time.process_time() - began
        machine.in_tasks += seconds
        self.free_at = max(self.free_at, machine.now + TRAVEL_SECONDS) + seconds
        self.under_way.append((self.free_at + TRAVEL_SECONDS, answer))

    def interrupt(self):
        """Drop the tasks that are under way."""
        self.under_way, self.death = [], True


class SimulatedWorkers:
    """A `protocol.Workers` whose clock is the search's own processor time, plus the time for which it has waited."""

    def __init__(self, data, size):
        self.counters = Counters()
        self.runner = TaskRunner(data, Context(counters=self.counters))
        self.workers = [SimulatedWorker(self) for _ in range(size)]
        self.unjoined = list(self.workers)
        self.in_tasks, self.waited, self.began = 0.0, 0.0, time.process_time()

    @property
    def now(self):
        """The simulated time since the start."""
        return time.process_time() - self.began - self.in_tasks + self.waited

    def newcomers(self, work):
        """All workers, once they have loaded."""
        joining = self.unjoined if self.now > JOIN_SECONDS else []
        self.unjoined = self.unjoined[len(joining) :]
        return joining

    def listen(self, seconds):
        """Move the clock on to the next outcome, or by these seconds, and deliver all that are due."""
        due = min((worker.under_way[0][0] for worker in self.workers if worker.under_way), default=0.0)
        self.waited += min(max(due - self.now, 0.0), seconds)
        for worker in self.workers:
            while worker.under_way and worker.under_way[0][0] <= self.now:
                worker.finished.append(pickle.loads(worker.under_way.pop(0)[1]))

    def close(self):
        """There is nothing to end."""


def simulate(name, size, gap):
    """The seconds of one solve: on the simulated clock, in the main process, and in all."""
    data = InstanceModel(read(name))
    machine = SimulatedWorkers(data, size if size > 1 else 0)
    with one_thread():
        new_search(data, Context(), workers=machine).run(gap)
    return machine.now, machine.now - machine.waited, machine.now - machine.waited + machine.in_tasks


def main():
    """Simulate each instance with each number of workers, and write the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", default=["scale-100"], help="shipped sets or instances")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2, 8, 64], help="the first is the yardstick")
    parser.add_argument("--gap", type=float, default=0.0, help="end each solve at this gap")
    args = parser.parse_args()
    warm_up()
    names = [name for source in args.sources for name in shipped.expand(source)]
    runs = {size: [] for size in args.workers}
    for name in names:
        for size in args.workers:
            runs[size].append(simulate(name, size, args.gap))
            print(name, size, *(f"{seconds:.2f}" for seconds in runs[size][-1]), flush=True)
    means = {size: [geometric_mean(column) for column in zip(*rows)] for size, rows in runs.items()}
    yardstick = means[args.workers[0]][0]
    lines = [
        [str(size), f"{wall:.2f}", f"{yardstick / wall:.2f}", f"{own:.2f}", f"{total:.2f}"]
        for size, (wall, own, total) in means.items()
    ]
    headings = ["workers", "estimate (s)", "times as fast", "in the main process (s)", "in all processes (s)"]
    title = f"Estimates for {', '.join(args.sources)}, as geometric means. `experiments/workers.py` says how."
    (HERE / "workers.md").write_text(f"{title}\n\n{markdown_table(headings, lines, text_columns=0)}")


if __name__ == "__main__":
    main()
