"""Keeps the process answering signals during a long call into compiled code."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")
_SECONDS_BETWEEN_LOOKS = 0.2


def interruptibly(call: Callable[[], Result]) -> Result:
    """Python runs a signal's handler only between bytecodes of the main thread, so that one waits.

    `call` must release the GIL, and change nothing: once interrupted, it is left to run out.
    """
    if threading.current_thread() is not threading.main_thread():
        return call()
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while True:
        try:
            outcome.exception(_SECONDS_BETWEEN_LOOKS)
        except TimeoutError:  # the signal may have gone to another thread, and woken nobody
            continue
        return outcome.result()
