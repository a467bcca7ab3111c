"""Workers of a dask.distributed cluster. Its scheduler places the steps, and reruns those of a worker that is lost."""

from __future__ import annotations

import logging
import queue
from collections import deque
from contextlib import suppress
from time import monotonic
from typing import Any

from vidinpaint.chunks.steps import Done, Step, explained, perform
from vidinpaint.errors import RequestError, VidinpaintError
from vidinpaint.model import Listener

_PATIENCE = 10  # seconds to wait for the scheduler
_RECOUNT_INTERVAL = 2.0  # seconds


class Cluster:
    def __init__(self, address: str, threads: int, listener: Listener) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise RequestError("--scheduler needs Dask: run pip install distributed.") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # failures are reported once, by the caller
        self._address, self._threads, self._listener = address, threads, listener
        try:
            self._client = Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise RequestError(
                f"Cannot reach a Dask scheduler at '{address}': start one with `dask scheduler`, "
                "and give its address, like tcp://HOST:8786."
            ) from error
        self._finished: queue.Queue[Any] = queue.Queue()
        self._steps: dict[Any, Step] = {}
        self._suspects: deque[Step] = deque()  # Dask blames all the steps of a worker that dies, so each is tried alone
        self._accused: Step | None = None
        self._slots, self._counted = 0, -_RECOUNT_INTERVAL

    def capacity(self) -> int:
        if monotonic() - self._counted > _RECOUNT_INTERVAL:  # workers come and go
            self._check_connection()
            with suppress(OSError):
                self._slots, self._counted = sum(self._client.nthreads().values()), monotonic()
            if not self._slots:
                self._listener.warn(f"The scheduler has no workers: waiting for `dask worker {self._address}`.")
        return 0 if self._suspects or self._accused else 2 * self._slots + 1

    def start(self, step: Step) -> None:
        self._check_connection()
        future = self._client.submit(perform, step, self._threads, pure=False, priority=-step.item)
        self._steps[future] = step
        future.add_done_callback(self._finished.put)

    def next_event(self) -> Done | None:
        from distributed import KilledWorker

        if self._suspects and not self._steps:
            self._accused = self._suspects.popleft()
            self.start(self._accused)
        try:
            future = self._finished.get(timeout=_RECOUNT_INTERVAL)
        except queue.Empty:
            self._check_connection()
            return None
        try:
            result = future.result(timeout=_PATIENCE)
        except TimeoutError:  # its worker was lost just after it finished, and it is being run again
            future.add_done_callback(self._finished.put)
            return None
        except KilledWorker:
            if not self._accused:
                self._suspects.append(self._steps.pop(future))
                return None
            result = VidinpaintError("Several workers died on this file: they may need more memory.")
        except ModuleNotFoundError as error:
            result = VidinpaintError(f"The cluster lacks {error.name}: install vidinpaint on every machine.")
        except Exception as error:
            self._check_connection(is_lost=future.cancelled())
            result = explained(error)
        self._accused = None
        return Done(self._steps.pop(future), result)

    def close(self) -> None:
        with suppress(OSError, TimeoutError):
            self._client.close(timeout=2)

    def _check_connection(self, is_lost: bool = False) -> None:
        if is_lost or self._client.status != "running":
            raise VidinpaintError(f"The scheduler at '{self._address}' is gone: restart it and run again to carry on.")
