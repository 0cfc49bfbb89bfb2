"""What a Dask worker does for a driver: it keeps the model's files, and supervises processes.

It loads neither the model nor our numerical libraries, so that it stays small and responsive.
"""

import asyncio
import contextlib
import os
import pickle
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Any

from distributed import get_worker

from moeadiag.core.errors import RunError, SetupError
from moeadiag.problems.own.working_files import setting_up
from moeadiag.workers.calls import Parcel, below
from moeadiag.workers.line import RAISED, RETURNED
from moeadiag.workers.supervisor import WorkerPool

LACKING, INTERRUPTED = "lacking", "interrupted"
_SECONDS_BETWEEN_LOOKS = 2.0

_lock = threading.Lock()
_guests: dict[tuple[str, str], "_Guest"] = {}


def serve(request: bytes, *deliveries: bytes) -> tuple[str, Any]:
    """A call's pickled outcome, or why it should be sent again. Deliveries come with no call."""
    driver, hash_seed, call, names = pickle.loads(request)
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def abandoned() -> bool:
        return task is None or task.state == "cancelled" or _is_closing(worker)

    try:
        with _lock:
            if (worker.address, driver) not in _guests:
                _guests[worker.address, driver] = _Guest(worker, driver, hash_seed)
            guest = _guests[worker.address, driver]
            for delivery in deliveries:
                guest.receive(delivery)
        if lacking := [name for name in names if name not in guest.parcels]:
            return LACKING, (worker.address, lacking)
        parcels = {name: guest.parcels[name] for name in names}
        reply = guest.pool.answer(call, parcels, abandoned) if call else (RETURNED, b"")
    except SetupError as error:
        reply = RAISED, pickle.dumps(SetupError(f"on the worker at {worker.address}: {error}"))
    except RunError as error:
        reply = RAISED, pickle.dumps(error)
    # A closing worker removes the model's files, so even a result may be false.
    return (INTERRUPTED, None) if abandoned() else reply


class _Guest:
    """All that one driver has on this worker. It goes when the driver does, however that ends."""

    def __init__(self, worker: Any, driver: str, hash_seed: str) -> None:
        self.parcels: dict[str, Parcel] = {}
        self._worker, self._driver, self.pool = worker, driver, WorkerPool(hash_seed)
        with setting_up(f"no folder could be made in {worker.local_directory}"):
            self._folder = Path(tempfile.mkdtemp(prefix="moeadiag-", dir=worker.local_directory))
        worker.loop.add_callback(self._leave_with_driver)

    def receive(self, delivery: bytes) -> None:
        name, content, files = pickle.loads(delivery)
        if name in self.parcels:
            return
        root = self._folder.resolve() / str(len(self.parcels))
        for path, (data, mode, changed) in files.items():
            copy = below(root, path)
            with setting_up(f"{path} could not be copied to {self._folder}"):
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(data)
                copy.chmod(mode)
                os.utime(copy, ns=(changed, changed))
        self.parcels[name] = Parcel(content, root)

    async def _leave_with_driver(self) -> None:
        """The scheduler forgets the task named after a driver as soon as that driver is gone."""
        while not _is_closing(self._worker):
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            with contextlib.suppress(OSError, RuntimeError):
                states = await self._worker.scheduler.get_task_status(keys=[self._driver])
                if states[self._driver] is None:
                    break
        threading.Thread(target=self._leave).start()

    def _leave(self) -> None:
        with _lock:
            del _guests[self._worker.address, self._driver]
        self.pool.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def _is_closing(worker: Any) -> bool:
    return worker.status.name in ("closing", "closed", "failed")
