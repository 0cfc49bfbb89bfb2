"""Workers on a Dask cluster: the connection to its scheduler, and the watch on its workers."""

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from distributed import Client

from moeadiag.core.errors import InputError, SetupError
from moeadiag.workers.base import Order, Workers
from moeadiag.workers.calls import result_of
from moeadiag.workers.courier import Courier, DaskError
from moeadiag.workers.roster import Roster

_CONNECT_SECONDS = 15
_CLOSE_SECONDS = 3
_SECONDS_BETWEEN_LOOKS = 0.5
_PATIENT_SECONDS, _LONGEST_SILENCE = 5, 300
_LEAST_QUEUED = 16
"""An adaptive cluster grows by the calls that it sees waiting."""
_NOISY_LOGS = ("distributed.client", "distributed.batched", "tornado.application", "asyncio")


class ClusterWorkers(Workers):
    """Dask's client lives in a thread of its own, in which each call is a coroutine."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        super().__init__()
        self.place = f"the cluster at {address}"
        self._address, self._say, self._roster = address, say, Roster(address, say)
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
            await self._disconnect()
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
            for coroutine in self._coroutines.values():
                coroutine.cancel()
            await self._disconnect()

    async def _disconnect(self) -> None:
        with contextlib.suppress(Exception):
            try:
                await asyncio.wait_for(self._client.close(), _CLOSE_SECONDS)
            finally:  # or, when it is collected, it waits for a loop that has ended
                self._client.status = "closed"

    async def _connect(self) -> None:
        notice = f"Waiting for the scheduler at {self._address} to answer."
        reminder = self._loop.call_later(_PATIENT_SECONDS / 2, self._say, notice)
        self._client = Client(
            self._address, timeout=_CONNECT_SECONDS, set_as_default=False, asynchronous=True
        )
        await self._client
        reminder.cancel()
        self._courier = Courier(self._client, self._roster, self._say)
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
            result = result_of(*await self._courier.answer(order.call, order.sent_once))
        except DaskError as error:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)  # in which the client learns of a loss
            refusal = SetupError(f"{self.place} could not run a call: {error}")
            self._end(refusal if self._client.status == "running" else self._lost())
        except Exception as error:
            self._finish(order, None, error)
        else:
            self._finish(order, result)
        self._roster.note_progress()
