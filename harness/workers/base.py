"""The one way to hand calls to supervised workers, wherever they are."""

import abc
import itertools
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple, Self, TypeVar

from moeadiag.core.errors import SetupError
from moeadiag.workers.calls import Call, SentOnce, pack
from moeadiag.workers.supervisor import LostCallError

Item = TypeVar("Item")
Result = TypeVar("Result")

_SECONDS_BETWEEN_LOOKS = 0.5


class Order(NamedTuple):
    call: Call
    sent_once: dict[str, SentOnce]
    future: "Future[Any]"
    alone: bool


class Workers(abc.ABC):
    """Any thread may submit any number of calls. Those that find no room wait here, in order."""

    place: str
    """To follow "on" in a message."""
    quiet = False
    """Whether the command that opened them is."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._waiting: deque[Order] = deque()
        self._waiting_alone: deque[Order] = deque()
        self._started: dict[Future[Any], Order] = {}
        self._abandoned: set[Future[Any]] = set()
        self._one_is_alone = False
        self._ended: SetupError | None = None

    @property
    @abc.abstractmethod
    def capacity(self) -> int:
        """How many calls can run at once just now. At least 1, so that an empty cluster grows."""

    def submit(
        self,
        function: Callable[..., Result],
        *arguments: Any,
        timeout: float | None = None,
        alone: bool = False,
    ) -> "Future[Result]":
        """`function(*arguments)` in a worker process, which must be able to import it.

        `timeout` counts from the function's `line.start_clock()`. A call that is `alone` goes
        next, once those under way have ended, and holds back all others. The future raises
        `LostCallError` if the process dies or overruns, `SetupError` if no further call can work
        either, and otherwise the function's `InputError` or `RunError`, or a `RunError` with its
        traceback.
        """
        content, sent_once = pack(function, arguments)
        order = Order(Call(content, timeout), sent_once, Future(), alone)
        with self._lock:
            if self._ended:
                raise self._ended
            (self._waiting_alone if alone else self._waiting).append(order)
            self._start_what_fits()
        return order.future

    def call(
        self,
        function: Callable[..., Result],
        *arguments: Any,
        timeout: float | None = None,
        alone: bool = False,
    ) -> Result:
        return self.submit(function, *arguments, timeout=timeout, alone=alone).result()

    def as_finished(
        self, submit: "Callable[[Item], Future[Result]]", items: Iterable[Item]
    ) -> "Iterator[tuple[Item, Future[Result]]]":
        """Each item with its finished future. Items are drawn only as the workers need them."""
        rest = iter(items)
        pending: dict[Future[Result], Item] = {}
        finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
        try:
            while True:
                wanted = self._room() + self.capacity - len(pending)
                for item in itertools.islice(rest, max(0, wanted)):
                    future = submit(item)
                    pending[future] = item
                    future.add_done_callback(finished.put)
                if not pending:
                    return
                try:
                    future = finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
                except queue.Empty:  # workers may have joined
                    continue
                yield pending.pop(future), future
        finally:
            for future in pending:
                future.cancel()

    def abandon(self, future: "Future[Any]") -> None:
        """Cancels a call. One that is under way is ended, and soon raises `LostCallError`."""
        if not future.cancel():
            with self._lock:
                if future in self._started:
                    self._abandoned.add(future)
                    self._interrupt(self._started[future])

    def close(self) -> None:
        """Ends the calls under way, promptly. Their futures raise `SetupError`."""
        self._end(SetupError("the workers have been stopped."))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abc.abstractmethod
    def _start(self, order: Order) -> None:
        """Without blocking. `_finish` must follow."""

    @abc.abstractmethod
    def _interrupt(self, order: Order) -> None:
        """Without blocking. `_finish` must follow."""

    def _room(self) -> int:
        """How many calls may have been started and not have finished."""
        return self.capacity

    def _start_what_fits(self) -> None:
        with self._lock:
            while line := self._waiting_alone or self._waiting:
                room = 1 if line[0].alone or self._one_is_alone else self._room()
                if len(self._started) >= room:
                    return
                order = line.popleft()
                if order.future.set_running_or_notify_cancel():
                    self._started[order.future], self._one_is_alone = order, order.alone
                    self._start(order)

    def _finish(self, order: Order, result: Any, error: BaseException | None = None) -> None:
        with self._lock:
            if self._started.pop(order.future, None) is None:
                return
            if order.future in self._abandoned:
                self._abandoned.remove(order.future)
                error = LostCallError("it was abandoned.")
            self._one_is_alone = False
            self._start_what_fits()
        order.future.set_exception(error) if error else order.future.set_result(result)

    def _end(self, error: SetupError) -> None:
        """Fail every call, and all that follow."""
        with self._lock:
            self._ended = self._ended or error
            waiting = [order.future for order in (*self._waiting_alone, *self._waiting)]
            started = list(self._started)
            for orders in (self._waiting_alone, self._waiting, self._started):
                orders.clear()
        for future in (*started, *filter(Future.set_running_or_notify_cancel, waiting)):
            future.set_exception(self._ended)
