"""Run blocks in Dask's threaded scheduler: the kernels release the GIL, and no socket is opened."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import dask.system
import dask.threaded

from hostpara.errors import InputError
from hostpara.plan import Blocks, Plan
from hostpara.runner.task import Job, Receipt, Seat, run_block
from hostpara.wording import byte_size

# Blocks in one graph, for each worker: enough that the wait at its end does not matter.
_WINDOW = 256
_SURELY_FITS = 2**30


class Threads:
    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"workers must be at least 1, not {workers}")
        self.cores: int = workers or dask.system.CPU_COUNT

    def check(self, plan: Plan) -> None:
        self._blocks_at_once(plan)

    def _blocks_at_once(self, plan: Plan) -> int:
        grid = max(plan.grids, key=plan.block_memory)
        needed = plan.block_memory(grid)
        if needed * self.cores <= _SURELY_FITS:
            return self.cores
        if needed > (memory := machine_memory()):
            raise InputError(
                f"one block of {grid.name} needs about {byte_size(needed)} of memory, and this "
                f"machine has {byte_size(memory)}; make that analysis or its axes smaller"
            )
        return max(1, min(self.cores, memory * 3 // 4 // needed))

    def run(self, job: Job, plan: Plan, blocks: Blocks, accept: Callable[[Receipt], None]) -> None:
        workers = min(self._blocks_at_once(plan), len(blocks))
        seat = Seat(self.cores // workers, threading.Semaphore(workers), threading.Event())
        queue = deque(blocks.tolist())

        def next_block() -> Receipt:  # Dask has its own ideas about the order of tasks
            return run_block(job, plan, queue.popleft(), seat)

        after_each = (None, None, None, lambda key, receipt, *_: accept(receipt), None)
        # The extra threads keep the cores busy while others wait for the disk.
        pool = ThreadPoolExecutor(workers + 1 + workers // 4, "hostpara")
        try:
            while queue:
                graph = {
                    ("block", i): (next_block,) for i in range(len(queue))[: _WINDOW * workers]
                }
                dask.threaded.get(graph, list(graph), pool=pool, callbacks=[after_each])
        finally:
            seat.stop.set()
            pool.shutdown(wait=False, cancel_futures=True)


def machine_memory() -> int:
    """The memory that this process may use, within the limits of its job or container."""
    from distributed.system import MEMORY_LIMIT

    return int(MEMORY_LIMIT)
