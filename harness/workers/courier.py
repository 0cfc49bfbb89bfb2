"""Sees one call through a Dask cluster, past workers that are lost, unfit or lack its files."""

import asyncio
import contextlib
import importlib
import itertools
import pickle
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

import dask
from distributed import KilledWorker

from moeadiag.core.version import __version__
from moeadiag.workers.calls import Call, SentOnce
from moeadiag.workers.host import INTERRUPTED, LACKING
from moeadiag.workers.line import RAISED
from moeadiag.workers.roster import Roster
from moeadiag.workers.supervisor import LostCallError, hash_seed

_SECONDS_BETWEEN_LOOKS, _SECONDS_FOR_A_SUPPLY = 0.5, 0.1
_LOSSES_TO_MENTION, _MOST_LOSSES = 4, 20
_REFUSED = "refused"
_FIRST = 1
"""The priority of files. Calls have theirs from 0 down, and keep it when they are sent again."""


class DaskError(Exception):
    """Dask could not run a task, for a reason that is neither the model's nor a lost worker's."""


class _Reply(NamedTuple):
    kind: str
    content: Any = None
    workers_lost: int = 0


class Courier:
    """For the thread in which `client`, an asynchronous one, lives."""

    def __init__(self, client: Any, roster: Roster, say: Callable[[str], None]) -> None:
        self._client, self._roster, self._say = client, roster, say
        self._name, self._numbers = f"moeadiag_driver-{uuid.uuid4().hex}", itertools.count()
        self._entry, self._count_losses = _by_value()
        self._presence: Any = None
        self._deliveries: dict[str, Any] = {}
        self._supplies: dict[tuple[str, str], asyncio.Task[None]] = {}
        self._first_rounds: dict[str, asyncio.Task[Any]] = {}
        self._fault: Exception | None = None

    async def answer(self, call: Call, sent_once: dict[str, SentOnce]) -> tuple[str, bytes]:
        """How the call ended, and its pickled value."""
        request, priority, losses = self._request(call, list(sent_once)), -next(self._numbers), 0
        await self._supply_everyone(sent_once)
        while not self._fault:
            while (allowed := self._roster.allowed()) == []:
                await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            kind, content, lost = await self._attempt("moeadiag", priority, allowed, request)
            if kind not in (_REFUSED, LACKING, INTERRUPTED):
                return kind, content
            self._bear(losses, losses := losses + lost)
            if kind == _REFUSED:
                self._roster.refuse(*content)
            elif kind == LACKING:
                worker, names = content
                supplies = [self._supply(worker, sent_once[name]) for name in names]
                await asyncio.wait(supplies, timeout=_SECONDS_BETWEEN_LOOKS)
        raise self._fault

    def _request(self, call: Call | None, names: list[str]) -> bytes:
        return pickle.dumps((self._name, hash_seed(), call, names))

    def _bear(self, before: int, losses: int) -> None:
        if losses >= _MOST_LOSSES:
            raise LostCallError(
                f"{losses} workers were lost in turn while they held it. "
                "It may need more time or memory than a worker's job is given."
            )
        if losses // _LOSSES_TO_MENTION > before // _LOSSES_TO_MENTION:
            self._say(f"{losses} workers were lost in turn with one run. It is sent out again.")

    async def _attempt(
        self, label: str, priority: int, allowed: list[str] | None, *arguments: Any
    ) -> _Reply:
        key = f"{label}-{self._name[-12:]}{next(self._numbers):08x}"
        with contextlib.ExitStack() as held:
            try:
                # Workers keep our files and processes for as long as the scheduler knows this.
                self._presence = self._presence or self._client.submit(int, key=self._name)
                placing = {"key": key, "workers": allowed, "priority": priority}
                future = self._client.submit(self._entry, __version__, *arguments, **placing)
                held.callback(future.release)
                kind, content = await self._outcome(future, allowed)
                if kind not in (_REFUSED, LACKING, INTERRUPTED):
                    return _Reply(kind, content)
                # Dask counts the workers lost under a task, but the next attempt is a new task.
                lost = await self._client.run_on_scheduler(self._count_losses, key)
                return _Reply(kind, content, lost)
            except KilledWorker as error:
                return _Reply(INTERRUPTED, None, error.allowed_failures + 1)
            except Exception as error:
                raise DaskError(repr(error)) from error

    async def _outcome(self, future: Any, allowed: list[str] | None) -> tuple[str, Any]:
        """A task that is confined to some workers must not outwait the last of them."""
        waiting: asyncio.Future[tuple[str, Any]] = asyncio.ensure_future(future)
        try:
            while allowed and not waiting.done():
                await asyncio.wait([waiting], timeout=_SECONDS_BETWEEN_LOOKS)
                if not waiting.done() and not self._roster.has_any(allowed):
                    return INTERRUPTED, None
            return await waiting
        finally:
            waiting.cancel()

    async def _supply_everyone(self, sent_once: dict[str, SentOnce]) -> None:
        """Ahead of the first call, or a large cluster would send back every call that is out."""
        for name, value in sent_once.items():
            if name not in self._first_rounds and (present := self._roster.usable):
                supplies = [self._supply(worker, value) for worker in present]
                patience = _SECONDS_BETWEEN_LOOKS + _SECONDS_FOR_A_SUPPLY * len(supplies)
                waiting = asyncio.wait(supplies, timeout=patience)  # a worker may be busy
                self._first_rounds[name] = asyncio.create_task(waiting)
        if rounds := [self._first_rounds[name] for name in sent_once if name in self._first_rounds]:
            await asyncio.wait(rounds)

    def _supply(self, worker: str, value: SentOnce) -> "asyncio.Task[None]":
        """One at a time, however many calls have found that the worker lacks `value`."""
        key = worker, value.packed[0]
        if key not in self._supplies:
            self._supplies[key] = asyncio.create_task(self._deliver(worker, self._delivery(value)))
            self._supplies[key].add_done_callback(lambda _: self._supplies.pop(key))
        return self._supplies[key]

    async def _deliver(self, worker: str, delivery: Any) -> None:
        request = self._request(None, [])
        try:
            reply = await self._attempt("moeadiag_supply", _FIRST, [worker], request, delivery)
        except DaskError as error:
            self._fault = error
            return
        if reply.kind == RAISED:
            self._fault = pickle.loads(reply.content)
        elif reply.kind == _REFUSED:
            self._roster.refuse(*reply.content)

    def _delivery(self, value: SentOnce) -> Any:
        """One task holds the files, so the scheduler has one copy, which outlasts any worker."""
        name, packed = value.packed
        if name not in self._deliveries or self._deliveries[name].status == "error":
            content = pickle.dumps((name, packed, value.read_files()))
            placing = {"key": f"moeadiag_files-{uuid.uuid4().hex}", "priority": _FIRST}
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
                self._deliveries[name] = self._client.submit(bytes, content, **placing)
        return self._deliveries[name]


def _by_value() -> tuple[Callable[..., Any], Callable[..., int]]:
    """Nested functions travel as code, so they run even where moeadiag is absent or differs."""
    refused = _REFUSED

    def moeadiag_call(version: str, request: bytes, *deliveries: bytes) -> Any:
        host = None
        try:
            theirs = importlib.import_module("moeadiag").__version__
            fault = f"has moeadiag {theirs}"
            if theirs == version:
                host = importlib.import_module("moeadiag.workers.host")
        except Exception as error:
            fault = f"cannot import moeadiag ({error})"
        if host:
            return host.serve(request, *deliveries)
        worker = importlib.import_module("distributed").get_worker()
        return refused, (worker.address, worker.name, fault)

    def count_losses(key: str, dask_scheduler: Any) -> int:
        return getattr(dask_scheduler.tasks.get(key), "suspicious", 0)

    return moeadiag_call, count_losses
