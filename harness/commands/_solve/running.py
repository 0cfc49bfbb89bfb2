"""One `solve`, from its known designs to its page."""

import contextlib
import math
import shlex
import time
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numba.core import event

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.spacing import start_search
from moeadiag.algorithms.steady_state import SteadyState
from moeadiag.commands._solve.folder import SolveFolder
from moeadiag.commands._solve.job import Job
from moeadiag.commands._solve.verifying import LEAST_BEFORE_VERIFYING, Verifier
from moeadiag.core.errors import SetupError
from moeadiag.core.files import csv_text, write_whole
from moeadiag.core.progress import say
from moeadiag.problems.interface.decisions import shown_values
from moeadiag.problems.own.external import failed_folders
from moeadiag.problems.own.working_files import FAILED_FOLDERS
from moeadiag.results.evaluations import write_evaluations
from moeadiag.results.front import Columns, Front
from moeadiag.search.asynchronous import AsynchronousSearch
from moeadiag.search.attended import AttendedEvaluator, Halted
from moeadiag.search.evaluator import HopelessModelError
from moeadiag.search.journal import DivergedError, worth_journalling
from moeadiag.search.keeping import Keeper
from moeadiag.search.loop import Search, feasible_front
from moeadiag.search.pilot import PILOT_EVALUATIONS, Pilot, epsilons_for
from moeadiag.search.recorder import as_front
from moeadiag.search.seeding import generator_for, global_streams
from moeadiag.search.space import search_space
from moeadiag.search.splitting import SplittingEvaluator
from moeadiag.search.standing import Standing
from moeadiag.search.stopping import Stopper
from moeadiag.search.watch import Watch, hypervolumes
from moeadiag.store.solve_folder import FRONT, PAGE, TABLES
from moeadiag.workers.dispatch import open_workers
from moeadiag.workers.line import Line
from moeadiag.workers.spreading import Spreader

_PILOT_SHARE = 10
_LONG_RUN_SECONDS = 60.0
_MOST_MARKS = 60
_MOST_CELLS_IN_CSV = 1_000_000


class Solved(NamedTuple):
    front: Front
    signal: int | None
    stopped: bool


def run_job(job: Job, *, command_line: bool) -> Solved:
    """The command line journals a slow model unasked, and always gives its front on a signal."""
    try:
        with contextlib.ExitStack() as held:
            return _Solving(job, command_line, held).run()
    except DivergedError:
        if job.folder:
            raise
    say("The journal does not fit this run, which begins again.")
    with contextlib.ExitStack() as held:
        return _Solving(job, command_line, held).run()


class _Solving:
    def __init__(self, job: Job, command_line: bool, held: contextlib.ExitStack) -> None:
        self._job, self._held, self._problem = job, held, job.problem
        self._deadline = time.monotonic() + 3600 * (job.hours or math.inf)
        self._heeds_signals = bool(command_line or job.folder or job.hours)
        self._tell = (lambda _: None) if job.quiet else say
        self._pilot = self._pilot_budget()
        self._folder = None
        if job.folder:
            self._folder = SolveFolder.asked_for(job, self._pilot, held)
        elif command_line:
            with contextlib.suppress(OSError):  # as where `results` is someone else's
                self._folder = SolveFolder.unasked(job, self._pilot, held)
        self._pilot = self._folder.pilot if self._folder else self._pilot
        self._evaluator = self._open_evaluator()
        self._stopper = Stopper(self._evaluator)
        self._watch = Watch(
            self._evaluator,
            job.evaluations,
            self._best,
            quiet=job.quiet,
            deadline=self._deadline,
            for_a_page=True,
        )
        held.callback(self._watch.line.close)
        self._known = search_space(job.problem, 1).blank_points()
        self._keeper = Keeper(self._known)
        self._search: Search | None = None
        self._ended = False

    def run(self) -> Solved:
        job, evaluator, folder = self._job, self._evaluator, self._folder
        if folder and folder.journal.count:
            self._tell(f"Resuming from the {folder.journal.count:,} evaluations in {folder.shown}")
        try:
            with self._stopper.guarding(self._deadline, self._heeds_signals):
                with contextlib.suppress(Halted), job.model.at_home(not self._spreader):
                    self._optimise()
                if self._spreader:
                    self._spreader.abandon()
                with contextlib.suppress(Halted):
                    self._verify(last=True)
        except (HopelessModelError, DivergedError, SetupError) as error:
            unread = isinstance(error, SetupError) and evaluator.replay.upcoming
            valuable = evaluator.worked or unread
            useless = not (job.folder if isinstance(error, DivergedError) else valuable)
            if folder and folder.is_kept and useless:
                self._watch.forget()
                folder.journal.discard()
            raise
        finally:
            self._note_model()
        points = self._final_front()
        front = Front.named(as_front(self._problem, points), Columns.of(self._problem))
        self._watch.line.close()
        stopped = evaluator.count < job.evaluations
        if stopped or (folder and folder.is_kept):
            standing = self._watch.report("stopped" if stopped else "finished", points)
            self._tell(str(standing))
            self._write_folder(front, standing)
        self._warn(stopped)
        return Solved(front, self._stopper.signal, stopped)

    def _pilot_budget(self) -> int:
        job = self._job
        if not job.kind.uses_epsilons or job.problem.epsilons is not None:
            return 0
        left = job.evaluations - (0 if job.start is None else len(job.start))
        return max(1, min(PILOT_EVALUATIONS, job.evaluations // _PILOT_SHARE, left))

    def _open_evaluator(self) -> AttendedEvaluator:
        job, held, folder = self._job, self._held, self._folder
        journal = folder.journal if folder else None
        place = folder.path / FAILED_FOLDERS if folder else None
        held.callback(job.problem.close)
        held.enter_context(failed_folders.keeping_in(place))
        self._spreader, self._verifier = None, None
        steady = issubclass(job.kind, SteadyState)
        if job.on_workers or (steady and journal and journal.overlapping):
            workers = open_workers(job.jobs, job.scheduler, quiet=job.quiet)
            self._verifier = Verifier.of(job, held.enter_context(workers), folder)
            self._spreader = Spreader(job.problem, job.model.source, workers, job.timeout, place)
        held.enter_context(global_streams(job.seed))
        return SplittingEvaluator(
            job.problem,
            generator_for(job.seed, "model"),
            journal,
            lambda seconds: worth_journalling(seconds, job.evaluations, _LONG_RUN_SECONDS),
            self._spreader,
            held.enter_context(_clock()),
        )

    def _optimise(self) -> None:
        job, evaluator = self._job, self._evaluator
        evaluator.witness = self._keeper.witness
        if job.start is not None:
            self._watch.stage = "evaluating the known designs"
            self._known = evaluator.evaluate(job.start.copy())
        if self._pilot:
            self._watch.stage = "deriving epsilons"
            pilot = Pilot(evaluator, self._pilot, generator_for(job.seed, "pilot"))
            self._problem = job.problem.with_epsilons(pilot.run(self._watch.look))
        self._watch.stage = ""
        if not job.archive:
            evaluator.witness = None
        elif self._problem.epsilons is not None:
            self._keeper.use(self._problem.epsilons)

        space = search_space(self._problem, job.evaluations)
        algorithm = start_search(
            job.kind, space, job.settings, generator_for(job.seed, "algorithm")
        )
        self._held.callback(algorithm.close)
        known = self._known if self._takes_known(job.kind) else None
        if self._spreader and isinstance(algorithm, SteadyState) and algorithm.can_overlap:
            self._search = AsynchronousSearch(algorithm, evaluator, job.seed, known)
        else:
            self._search = Search(algorithm, evaluator, known=known)
        self._search.run(self._look)
        self._ended = True

    def _takes_known(self, kind: type[Algorithm]) -> bool:
        """A library that calls the model itself would pair their values with its own decisions."""
        takes = kind.advance is Algorithm.advance
        takes = getattr(kind, "takes_other_decisions", takes)
        if self._known.size and not takes:
            _warn(
                f"{self._job.algorithm} makes its own first population. The known designs "
                "compete for the front, and do not guide its search."
            )
        return takes

    def _look(self) -> int:
        due, evaluator, verifier = self._watch.look(), self._evaluator, self._verifier
        if not (verifier and verifier.early_is_open and self._spreader):
            return due
        count, left = evaluator.count, self._watch.seconds_left(evaluator.count)
        fresh = count - evaluator.replay.count
        if not self._spreader.may_hang and verifier.is_due_early(count, fresh, left):
            self._verify(last=False)
        return min(due, count + LEAST_BEFORE_VERIFYING)

    def _front(self) -> Points:
        """A known design comes first, and so displaces any other that was told its values."""
        if self._search is None or self._job.archive:
            return self._keeper.front()
        front = self._search.front() if self._ended else self._search.front_so_far()
        return feasible_front(self._known.join(front)) if self._known.size else front

    def _best(self) -> Points:
        """With what the pilot found, which the search takes a while to match."""
        return feasible_front(self._keeper.front().join(self._front()))

    def _final_front(self) -> Points:
        job, keeper, in_hand = self._job, self._keeper, self._evaluator.in_hand()
        if self._evaluator.count < job.evaluations or job.archive:
            keeper.witness(in_hand)
            if not job.archive:
                return self._best()
            if self._problem.epsilons is None:
                front = keeper.front()
                self._problem = job.problem.with_epsilons(epsilons_for(job.problem, front, front))
            keeper.use(np.asarray(self._problem.epsilons))
        return self._front()

    def _verify(self, *, last: bool) -> None:
        if self._verifier and self._stopper.signal:
            self._tell("The run was stopped before its results were verified.")
        elif self._verifier and self._spreader:
            front, epsilons = as_front(self._problem, self._front()), self._problem.epsilons
            with self._stopper.interruptible():
                count, patience = self._evaluator.count, self._spreader.limit()
                self._verifier.verify(front, epsilons, count, patience, last=last)

    def _note_model(self) -> None:
        """An object that fills a cache or a log as it is called is still the same model."""
        if self._folder and self._folder.is_kept and not self._job.model.named:
            self._folder.note(model=self._job.model.fingerprint())

    def _write_folder(self, front: Front, standing: Standing) -> None:
        folder = self._folder
        if not (folder and folder.is_kept and standing.evaluations):
            return
        large = standing.evaluations * folder.journal.header["width"] > _MOST_CELLS_IN_CSV
        try:
            write_whole(folder.path / FRONT, csv_text(front.to_frame()))
            write_evaluations(folder.journal.path, folder.path / TABLES[large])
            (folder.path / TABLES[not large]).unlink(missing_ok=True)
            write_whole(folder.path / PAGE, self._page(front, standing))
        except OSError as error:
            _warn(f"the tables and the page in {folder.shown} could not all be written: {error}.")
        else:
            self._tell(f"Page: {folder.shown / PAGE}")

    def _page(self, front: Front, standing: Standing) -> str:
        from moeadiag.analysis.solved.page import solve_page

        job, marks = self._job, self._watch.curve
        counts, fronts = zip(*marks[:: -math.ceil(len(marks) / _MOST_MARKS)][::-1], strict=True)
        volumes = hypervolumes(fronts, fronts[-1]) if len(fronts[-1]) else []
        settings = {"seed": job.seed, **job.settings}
        curve = dict(zip(counts, volumes, strict=False))
        return solve_page(
            self._problem, job.algorithm, front.to_frame(), curve, str(standing), settings, FRONT
        )

    def _warn(self, stopped: bool) -> None:
        evaluator, folder = self._evaluator, self._folder
        if evaluator.failures.count:
            count, failures = evaluator.tally()
            decisions: object = evaluator.failures.first_decisions
            if any(variable.words for variable in self._problem.variables):
                decisions = shown_values(
                    self._problem.variables, evaluator.failures.first_decisions
                )
            _warn(
                f"{failures:,} of {count:,} evaluations failed, the first at decisions "
                f"{decisions}:\n{evaluator.failures.first_traceback}"
            )
        if stopped and folder and folder.is_kept:
            where = shlex.quote(str(folder.shown))
            self._tell(f"This is the front so far. The same command goes on from {where}")
        elif stopped:
            self._tell("This is the front so far. No journal was kept, so the run cannot go on.")


@contextlib.contextmanager
def _clock() -> Iterator[Callable[[], float]]:
    """Seconds, compilation aside, as in a worker."""
    event.Listener.register(Line)
    with event.install_listener("numba:compiler_lock", Line()) as listener:
        yield listener.clock


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=6)
