"""Workers on this machine."""

from concurrent.futures import ThreadPoolExecutor

from moeadiag.workers.base import Order, Workers
from moeadiag.workers.calls import parcels_of, result_of
from moeadiag.workers.supervisor import WorkerPool


class LocalWorkers(Workers):
    """A thread watches each process. A given pool is left open."""

    def __init__(self, jobs: int, pool: WorkerPool | None = None) -> None:
        super().__init__()
        self.place = f"{jobs} worker(s)"
        self._jobs, self._pool, self._owns_pool = jobs, pool or WorkerPool(), pool is None
        self._threads = ThreadPoolExecutor(jobs, "moeadiag-supervisor")

    @property
    def capacity(self) -> int:
        return self._jobs

    def close(self) -> None:
        super().close()
        if self._owns_pool:
            self._pool.close()
        self._threads.shutdown(cancel_futures=True)

    def _start(self, order: Order) -> None:
        self._threads.submit(self._supervise, order)

    def _interrupt(self, order: Order) -> None:
        """Its thread keeps looking."""

    def _supervise(self, order: Order) -> None:
        def abandoned() -> bool:
            return bool(self._ended) or order.future in self._abandoned

        try:
            parcels = parcels_of(order.sent_once)
            result = result_of(*self._pool.answer(order.call, parcels, abandoned))
        except BaseException as error:
            self._finish(order, None, error)
        else:
            self._finish(order, result)
