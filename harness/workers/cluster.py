"""Workers on a Dask cluster. Dask places the calls, and repeats those of a worker that is lost."""

import asyncio
import contextlib
import importlib
import itertools
import logging
import pickle
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

import dask
from distributed import Client, KilledWorker

from moeadiag.core.errors import InputError, SetupError
from moeadiag.core.version import __version__
from moeadiag.workers.base import Order, Workers
from moeadiag.workers.calls import Call, SentOnce, result_of
from moeadiag.workers.host import INTERRUPTED, LACKING
from moeadiag.workers.line import RAISED
from moeadiag.workers.roster import Roster
from moeadiag.workers.supervisor import LostCallError, hash_seed

_CONNECT_SECONDS = 15
_CLOSE_SECONDS = 3
_SECONDS_BETWEEN_LOOKS = 0.5
_PATIENT_SECONDS, _LONGEST_SILENCE = 5, 300
_LEAST_QUEUED = 16
"""An adaptive cluster grows by the calls that it sees waiting."""
_MOST_WORKERS_LOST = 20
_REFUSED = "refused"
_NOISY_LOGS = ("distributed.client", "distributed.batched", "tornado.application", "asyncio")


class ClusterWorkers(Workers):
    """Dask's client lives in a thread of its own, in which each call is a coroutine."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        super().__init__()
        self.place = f"the cluster at {address}"
        self._address, self._say, self._roster = address, say, Roster(address, say)
        self._name, self._numbers = f"moeadiag_driver-{uuid.uuid4().hex}", itertools.count()
        self._entry = _entry()
        self._deliveries: dict[str, Any] = {}
        self._supplies: dict[tuple[str, str], asyncio.Task[None]] = {}
        self._coroutines: dict[Future[Any], asyncio.Task[None]] = {}
        self._connected: Future[None] = Future()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run_client, daemon=True)
        self._thread.start()
        try:
            self._connected.result()
        except BaseException:
            self._closing.set()
            raise

    @property
    def capacity(self) -> int:
        return max(1, self._roster.threads)

    def close(self) -> None:
        super().close()
        self._closing.set()
        self._thread.join(_CLOSE_SECONDS)

    def _room(self) -> int:
        return self.capacity + max(self.capacity, _LEAST_QUEUED)

    def _start(self, order: Order) -> None:
        self._loop.call_soon_threadsafe(self._begin, order)

    def _interrupt(self, order: Order) -> None:
        self._loop.call_soon_threadsafe(self._drop, order)

    def _run_client(self) -> None:
        # Dask logs tracebacks for a lost scheduler, which we report in a line.
        noisy = [logging.getLogger(name) for name in _NOISY_LOGS]
        for logger in noisy:
            logger.addFilter(self._is_worth_logging)
        try:
            asyncio.run(self._serve())
        finally:
            for logger in noisy:
                logger.removeFilter(self._is_worth_logging)

    def _is_worth_logging(self, record: logging.LogRecord) -> bool:
        return record.thread != self._thread.ident

    async def _serve(self) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            await self._connect()
        except Exception as error:
            complaint = f"--scheduler: no Dask scheduler answers at {self._address}: {error}"
            self._connected.set_exception(InputError(complaint))
            return
        self._connected.set_result(None)
        try:
            while not self._closing.is_set() and not self._ended:
                await asyncio.sleep(_SECONDS_BETWEEN_LOOKS / 5)
                if time.monotonic() - self._looked > _SECONDS_BETWEEN_LOOKS:
                    await self._look()
        except SetupError as error:
            self._end(error)
        except Exception:
            self._end(self._lost())
        finally:
            for coroutine in (*self._coroutines.values(), *self._supplies.values()):
                coroutine.cancel()
            with contextlib.suppress(Exception):
                await asyncio.wait_for(self._client.close(), _CLOSE_SECONDS)

    async def _connect(self) -> None:
        notice = f"Waiting for the scheduler at {self._address} to answer."
        reminder = self._loop.call_later(_PATIENT_SECONDS / 2, self._say, notice)
        self._client = await Client(
            self._address, timeout=_CONNECT_SECONDS, set_as_default=False, asynchronous=True
        )
        reminder.cancel()
        self._presence: Any = None
        await self._look()

    async def _look(self) -> None:
        """Follow the workers as they come and go."""
        self._looked = time.monotonic()
        asking = asyncio.ensure_future(self._client.nthreads())
        told = False
        while not (await asyncio.wait([asking], timeout=_SECONDS_BETWEEN_LOOKS))[0]:
            silence = time.monotonic() - self._looked
            is_over = self._closing.is_set() or self._ended or self._client.status != "running"
            if is_over or silence > _LONGEST_SILENCE:
                asking.cancel()
                raise self._lost()
            if silence > _PATIENT_SECONDS and not told:
                self._say(f"Waiting for the scheduler at {self._address}, which has gone silent.")
                told = True
        self._roster.update(asking.result(), len(self._started))
        self._start_what_fits()

    def _lost(self) -> SetupError:
        return SetupError(
            f"the scheduler at {self._address} was lost. Finished work is kept. "
            "Start the cluster again, and run the same command with its address."
        )

    def _begin(self, order: Order) -> None:
        coroutine = self._loop.create_task(self._see_through(order))
        self._coroutines[order.future] = coroutine
        coroutine.add_done_callback(lambda _: self._coroutines.pop(order.future))

    def _drop(self, order: Order) -> None:
        if coroutine := self._coroutines.get(order.future):
            coroutine.cancel()
        self._finish(order, None)

    async def _see_through(self, order: Order) -> None:
        try:
            result = result_of(*await self._answer(order))
        except Exception as error:
            self._finish(order, None, error)
        else:
            self._finish(order, result)
        self._roster.note_progress()

    async def _answer(self, order: Order) -> tuple[str, bytes]:
        request, workers_lost = self._request(order.call, list(order.sent_once)), 0
        while True:
            while (allowed := self._roster.allowed()) == []:
                await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            try:
                kind, content = await self._attempt("moeadiag", allowed, request)
            except KilledWorker as error:
                workers_lost += error.allowed_failures + 1
                self._bear_loss(workers_lost)
                continue
            if kind == _REFUSED:
                self._roster.refuse(*content)
            elif kind == LACKING:
                supplies = [self._supply(content[0], order.sent_once[name]) for name in content[1]]
                await asyncio.wait(supplies, timeout=_SECONDS_BETWEEN_LOOKS)
            elif kind != INTERRUPTED:
                return kind, content

    def _request(self, call: Call | None, names: list[str]) -> bytes:
        return pickle.dumps((self._name, hash_seed(), call, names))

    def _supply(self, worker: str, value: SentOnce) -> "asyncio.Task[None]":
        """One at a time, however many calls have found that the worker lacks `value`."""
        key = worker, value.packed[0]
        if key not in self._supplies:
            supplying = self._deliver(worker, self._delivery(value))
            self._supplies[key] = self._loop.create_task(supplying)
            self._supplies[key].add_done_callback(lambda _: self._supplies.pop(key))
        return self._supplies[key]

    async def _deliver(self, worker: str, delivery: Any) -> None:
        with contextlib.suppress(KilledWorker, SetupError):
            request = self._request(None, [])
            kind, content = await self._attempt("moeadiag_supply", [worker], request, delivery)
            if kind == RAISED:
                self._end(pickle.loads(content))

    async def _attempt(
        self, label: str, allowed: list[str] | None, request: bytes, *deliveries: Any
    ) -> tuple[str, Any]:
        future = None
        try:
            # Workers keep our files and processes for as long as the scheduler knows this task.
            self._presence = self._presence or self._client.submit(int, key=self._name)
            future = self._client.submit(
                self._entry,
                __version__,
                request,
                *deliveries,
                key=f"{label}-{self._name[-12:]}{next(self._numbers):08x}",
                workers=allowed,
                priority=len(deliveries),
            )
            return await self._outcome(future, allowed)
        except KilledWorker:
            raise
        except (Exception, CancelledError) as error:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)  # in which the client learns of a loss
            refusal = SetupError(f"{self.place} could not run a call: {error!r}")
            self._end(refusal if self._client.status == "running" else self._lost())
            raise refusal from error
        finally:
            if future is not None:
                future.release()

    async def _outcome(self, future: Any, allowed: list[str] | None) -> tuple[str, Any]:
        """A call that is confined to some workers must not outwait the last of them."""
        waiting = asyncio.ensure_future(_result(future))
        try:
            while allowed and not waiting.done():
                await asyncio.wait([waiting], timeout=_SECONDS_BETWEEN_LOOKS)
                if not waiting.done() and not self._roster.has_any(allowed):
                    return INTERRUPTED, None
            return await waiting
        finally:
            waiting.cancel()

    def _delivery(self, value: SentOnce) -> Any:
        """One task holds the files, so the scheduler has one copy, which outlasts any worker."""
        name = value.packed[0]
        if name not in self._deliveries or self._deliveries[name].status == "error":
            content = pickle.dumps((name, value.packed[1], value.read_files()))
            key = f"moeadiag_files-{uuid.uuid4().hex}"
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
                self._deliveries[name] = self._client.submit(bytes, content, key=key, priority=1)
        return self._deliveries[name]

    def _bear_loss(self, workers_lost: int) -> None:
        if workers_lost >= _MOST_WORKERS_LOST:
            raise LostCallError(
                f"{workers_lost} workers were lost in turn while they held it. "
                "It may need more time or memory than a worker's job is given."
            )
        self._say(f"{workers_lost} workers were lost in turn with one run. It is sent out again.")


async def _result(future: Any) -> tuple[str, Any]:
    kind, content = await future
    return kind, content


def _entry() -> Callable[..., tuple[str, Any]]:
    """A nested function travels as code, so it runs even where moeadiag is absent or differs."""
    refused = _REFUSED

    def moeadiag_call(version: str, request: bytes, *deliveries: bytes) -> tuple[str, Any]:
        from distributed import get_worker

        try:
            theirs = importlib.import_module("moeadiag").__version__
            fault = f"has moeadiag {theirs}"
            if theirs == version:
                from moeadiag.workers.host import serve

                fault = ""
        except Exception as error:
            fault = f"cannot import moeadiag ({error})"
        if fault:
            return refused, (get_worker().address, get_worker().name, fault)
        return serve(request, *deliveries)

    return moeadiag_call
