"""The commands that print a study's table and write its files: bounds, frontier, sweep, explain and report.

`StudyCommand` holds the steps that they share. The docstring of each subclass is that command's `--help`.
"""

import argparse
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from bnp_rcd import study
from bnp_rcd.cli import exits, options, outputs, separators
from bnp_rcd.formats import shipped
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown
from bnp_rcd.runtime.interrupts import holding_signals, interruptible, signalled
from bnp_rcd.study.ladder import DEFAULT_SECONDS, LadderInterrupt
from bnp_rcd.study.report_columns import COLUMNS, chosen
from bnp_rcd.study.report_names import require_solver
from bnp_rcd.study.stored import result_files


class StudyCommand(ABC):
    """A command around one function of `bnp_rcd.study`. `plot` uses the same arguments and computation."""

    picture: str
    """The function of `study.plots` that draws the data. It is empty if there is none."""
    table: Callable[..., str]
    """The function of `bnp_rcd.study` that gives the data as a table, in a format."""
    table_flags: tuple[str, ...] = ()
    """The keyword arguments of that which have a flag. A table with `means_only` has means by set."""

    @abstractmethod
    def add_study_arguments(self, parser: argparse.ArgumentParser) -> None:
        """Declare the arguments that say what to compute."""

    @abstractmethod
    def compute(self, args: argparse.Namespace) -> Any:
        """Run the study, and return its data. Signals are held, so a slow reading must be `interruptible`."""

    def inputs(self, args: argparse.Namespace) -> list[str]:
        """The files that the study reads, which no output may overwrite."""
        return [args.instance]

    def has_failures(self, data: Any) -> bool:
        """Whether a part of the study has failed."""
        return False

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        """Declare what to compute, and where it goes."""
        self.add_study_arguments(parser)
        outputs.add_arguments(parser, means="means_only" in self.table_flags, picture=bool(self.picture))

    def run(self, args: argparse.Namespace) -> int:
        """Check the output paths, compute the study, print its table and write the files."""
        outputs.check(args, self.inputs(args), [*outputs.TABLES, *(outputs.PICTURES if self.picture else ())])
        table = partial(self.table, **options.given(args, *self.table_flags))
        return self.compute_and_deliver(args, lambda data: outputs.write_and_print(args, data, table, self.picture))

    def compute_and_deliver(self, args: argparse.Namespace, deliver: Callable[[Any], bool]) -> int:
        """Hand the data to `deliver`, even after a signal, and return the exit code. False from it is a lost file."""
        with holding_signals():
            data = self.compute(args)
            if not deliver(data):
                return exits.BAD_INPUT
            if signalled():
                logging.getLogger("bnp_rcd").warning("interrupted: the output holds what was finished")
                return exits.INTERRUPTED
        return exits.FAULT if self.has_failures(data) else 0


def _add_claims_argument(parser: argparse.ArgumentParser) -> None:
    text = "your own figures, in the columns instance, name, seed, lower_bound, cost or upper_bound, and seconds"
    options.add_repeatable(parser, "--add", metavar="CSV", help=text)


class _BoundsCommand(StudyCommand):
    """The ladder of lower bounds, each with its time and its gap to the best plan.

    They are: paper-lp and flow-lp, the LPs of the compact models; master-lp and master-cuts, the LP over routes without
    and with cuts; staircases, the most that LPs at fixed spans and counts prove; and final. For the root bound of a
    solve, see `report`.
    """

    picture = "bounds"
    table = staticmethod(study.bounds_table)
    table_flags = ("means_only", "wide", "caption", "label")

    def add_study_arguments(self, parser: argparse.ArgumentParser) -> None:
        options.add_instance_arguments(parser, many=True)
        parser.add_argument(
            "--time-limit",
            type=options.amount,
            default=DEFAULT_SECONDS,
            metavar="S",
            help=f"for each bound (default: {DEFAULT_SECONDS})",
        )
        options.add_repeatable(parser, "--skip", metavar="BOUND", help="leave one out")
        _add_claims_argument(parser)
        options.add_method_arguments(parser)
        separators.add_argument(parser)
        text = "also compute each bound without the changes of --without, --tune and --separator"
        parser.add_argument("--compare", action="store_true", help=text)

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--wide", action="store_true", help="a line for each instance, and a column for each bound")

    def inputs(self, args: argparse.Namespace) -> list[str]:
        instances: list[str] = []
        for source in args.instances:
            with suppress(InputError):  # it is reported when the instances are read
                instances += shipped.expand(source)
        return [*args.add, *separators.files(args), *instances]

    def compute(self, args: argparse.Namespace) -> Any:
        settings = options.method_options(args)
        with interruptible():
            settings.update(separators=separators.load(args), compare=args.compare)
            instances = options.load_instances(args)
        try:
            return study.bounds(instances, time_limit=args.time_limit, skip=args.skip, add=args.add, **settings)
        except LadderInterrupt as interrupt:
            return interrupt.rows

    def has_failures(self, data: Any) -> bool:
        return any(row["status"] == "failed" for row in data)


class _FrontierCommand(StudyCommand):
    """The exact curve of cost against horizon: each optimal cost, with the least horizon that reaches it."""

    picture = "frontier"
    table = staticmethod(study.frontier_table)

    def add_study_arguments(self, parser: argparse.ArgumentParser) -> None:
        options.add_instance_arguments(parser)
        for flag, name, metavar, which in (("--from", "start", "T0", "shortest"), ("--to", "stop", "T1", "longest")):
            text = f"the {which} horizon, in the unit of the instance's times"
            parser.add_argument(flag, dest=name, type=options.amount, required=True, metavar=metavar, help=text)
        parser.add_argument("--time-limit", type=options.amount, metavar="S", help="for the whole curve")

    def compute(self, args: argparse.Namespace) -> Any:
        if args.horizon is not None:
            raise InputError("--horizon: the frontier's horizons are set by --from and --to")
        args.horizon = args.stop  # loading with it gives the usual hint if it is in another unit than the times
        with interruptible():
            instance = options.load_instance(args)
        return study.frontier(instance, args.start, args.stop, time_limit=args.time_limit)


class _SweepCommand(StudyCommand):
    """The optimal fleet and distance for every ratio of vehicle cost to distance cost in a range."""

    picture = "sweep"
    table = staticmethod(study.sweep_table)

    def add_study_arguments(self, parser: argparse.ArgumentParser) -> None:
        options.add_instance_arguments(parser)
        parser.add_argument("--from", dest="start", type=options.amount, default=0, metavar="R0", help="default: 0")
        parser.add_argument(
            "--to", dest="stop", type=options.amount, metavar="R1", help="default: ten times the instance's own ratio"
        )
        parser.add_argument("--time-limit", type=options.amount, metavar="S", help="for the whole sweep")

    def compute(self, args: argparse.Namespace) -> Any:
        with interruptible():
            instance = options.load_instance(args)
        return study.sweep(instance, args.start, args.stop, time_limit=args.time_limit)


class _ExplainCommand(StudyCommand):
    """The least horizon, fleet and capacity that have a plan, each with the other two held.

    They say what would mend an instance with no plan, and how much slack any other has. A time limit, Ctrl-C or SIGTERM
    gives a range for each that is not yet known.
    """

    picture = ""
    table = staticmethod(study.explain_table)

    def add_study_arguments(self, parser: argparse.ArgumentParser) -> None:
        options.add_instance_arguments(parser)
        parser.add_argument("--time-limit", type=options.amount, metavar="S", help="for all three limits together")

    def compute(self, args: argparse.Namespace) -> Any:
        with interruptible():
            instance = options.load_instance(args)
        return study.explain(instance, time_limit=args.time_limit)


class _ReportCommand(StudyCommand):
    """Set results side by side as in the paper's Table II, with bounds and gaps.

    The picture is a performance profile.
    """

    picture = "profile"
    table = staticmethod(study.report_table)
    table_flags = ("means_only", "columns", "baseline", "shift", "caption", "label")

    def add_study_arguments(self, parser: argparse.ArgumentParser) -> None:
        text = "a folder of `batch`, a file of `solve -o`, or a shipped set or instance for its best known values"
        parser.add_argument("results", metavar="RESULT", nargs="*", help=text)
        _add_claims_argument(parser)
        text = "what to call a solver, as in 'auto (no smoothing)=Plain'"
        options.add_repeatable(parser, "--name", metavar="SOLVER=NAME", help=text)

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        super().add_arguments(parser)
        group = parser.add_argument_group("the table")
        text = f"what to show for each solver, with commas: {', '.join(COLUMNS)}"
        group.add_argument("--columns", action="append", metavar="KEY,...", help=text)
        group.add_argument("--baseline", metavar="SOLVER", help="give each solver's time as a ratio to this one's")
        text = "shift the geometric means of times by S seconds (default: 0)"
        group.add_argument("--shift", type=options.amount, metavar="S", help=text)

    def run(self, args: argparse.Namespace) -> int:
        args.columns = args.columns and chosen(options.comma_separated(args.columns))
        return super().run(args)

    def inputs(self, args: argparse.Namespace) -> list[str]:
        return [*args.add, *map(str, result_files(args.results))]

    def compute(self, args: argparse.Namespace) -> Any:
        names = {}
        for assignment in args.name:
            solver, equals, name = assignment.partition("=")
            if not equals:
                raise InputError(f"--name: {shown(assignment)} is not SOLVER=NAME, such as auto=Ours")
            names[solver.strip()] = name.strip()
        with interruptible():
            rows = study.report(args.results, add=args.add, names=names)
        if getattr(args, "baseline", None) is not None:  # `plot` has none. A slip is told before any file is written.
            require_solver(args.baseline, rows, "baseline")
        return rows


STUDIES: dict[str, StudyCommand] = {
    "bounds": _BoundsCommand(),
    "frontier": _FrontierCommand(),
    "sweep": _SweepCommand(),
    "explain": _ExplainCommand(),
    "report": _ReportCommand(),
}
