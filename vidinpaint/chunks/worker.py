"""The program of a worker process: reads pickled steps from standard input, and answers on standard output."""

import gc
import os
import pickle
import queue
import signal
import sys
import threading
from time import monotonic
from typing import BinaryIO

from vidinpaint.chunks.steps import Step, perform

_NEWS_INTERVAL = 0.25  # seconds


def serve(threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process; the parent decides
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    # On Windows, loading a library waits for any read of standard input that is under way.
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    from vidinpaint.chunks import finish  # noqa: F401 - loaded while there is nothing else to do
    from vidinpaint.pipeline.callbacks import REPAIRING, Callbacks

    steps: queue.Queue[Step] = queue.Queue()
    threading.Thread(target=_receive, args=(orders, steps), daemon=True).start()
    told = 0.0
    gc.freeze()  # so that collecting after each step is quick

    def answer(is_done: bool, value: object) -> None:
        try:
            pickle.dump((is_done, value), answers)
            answers.flush()
        except OSError:
            os._exit(1)

    def tell(stage: str, done: int, total: int | None) -> None:
        nonlocal told
        if stage == REPAIRING and monotonic() - told > _NEWS_INTERVAL:
            told = monotonic()
            answer(False, done)

    while True:
        answer(True, perform(steps.get(), threads, Callbacks(tell, lambda _: None)))


def _receive(orders: BinaryIO, steps: queue.Queue[Step]) -> None:
    """The input ends when the parent dies, even by `kill -9`; nobody else would stop this process then."""
    try:
        while True:
            steps.put(pickle.load(orders))
    finally:
        os._exit(1)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
