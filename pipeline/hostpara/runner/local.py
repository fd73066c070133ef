"""Run blocks in Dask's threaded scheduler: the kernels release the GIL, and no socket is opened."""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask.system
import dask.threaded
from dask.callbacks import Callback, normalize_callback

from hostpara.errors import HostparaError, InputError
from hostpara.plan import BlockNumbers, Plan
from hostpara.runner.job import Job
from hostpara.runner.task import CoreShare, Receipt, run_block
from hostpara.wording import byte_size
from hostpara_kernels import numba_support

# A huge plan goes to Dask as a series of graphs, which bounds its memory. With this many blocks for
# each worker, the wait for the last few of a graph does not matter.
_BLOCKS_PER_WORKER_IN_GRAPH = 256
# Any machine has this much, so the slow import that tells how much it has can be skipped.
_BYTES_THAT_SURELY_FIT = 2**30
_MEMORY_FOR_BLOCKS = 0.75  # the rest is for Python, the compiler and the files being written
# There is a spare thread, and another for every so many workers. These keep the cores busy while
# others wait for the disk.
_WORKERS_PER_SPARE_THREAD = 4


class Threads:
    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"workers must be at least 1, not {workers}")
        self.cores: int = workers or dask.system.CPU_COUNT

    def check(self, plan: Plan) -> None:
        try:
            numba_support.check_if_untested()
        except numba_support.UnsupportedNumba as error:
            raise HostparaError(str(error)) from error
        if plan.layout.regions:
            self._blocks_at_once(plan)

    def _blocks_at_once(self, plan: Plan) -> int:
        largest = max(plan.layout.regions, key=plan.block_memory)
        needed = plan.block_memory(largest)
        if needed * self.cores <= _BYTES_THAT_SURELY_FIT:
            return self.cores
        if needed > (memory := machine_memory()):
            raise InputError(
                f"one block of {largest.computation} needs about {byte_size(needed)} of memory, "
                f"and this machine has {byte_size(memory)}; make that analysis or its axes smaller"
            )
        return max(1, min(self.cores, int(memory * _MEMORY_FOR_BLOCKS / needed)))

    def run(
        self, job: Job, plan: Plan, blocks: BlockNumbers, accept: Callable[[Receipt], None]
    ) -> None:
        work = plan.with_regions(plan.layout.regions_holding(blocks))
        workers = min(self._blocks_at_once(work), len(blocks))
        cores = CoreShare(threads=self.cores // workers, permits=threading.Semaphore(workers))
        task = functools.partial(run_block, job, plan, cores)
        pool = ThreadPoolExecutor(workers + 1 + workers // _WORKERS_PER_SPARE_THREAD, "hostpara")
        graph_size = _BLOCKS_PER_WORKER_IN_GRAPH * workers
        try:
            for start in range(0, len(blocks), graph_size):
                _run_graph(task, blocks[start : start + graph_size].tolist(), pool, accept)
        finally:
            cores.stop.set()
            pool.shutdown(wait=False, cancel_futures=True)


def _run_graph(
    task: Callable[[int], Receipt],
    blocks: list[int],
    pool: ThreadPoolExecutor,
    accept: Callable[[Receipt], None],
) -> None:
    """Run one Dask task for each block, and start them in the order given."""
    graph = {("block", number): (task, number) for number in blocks}

    def start_in_order(_graph: Any, state: dict[str, Any]) -> None:
        # This scheduler knows no priorities. It takes its next task from the end of this list.
        state["ready"][:] = reversed(graph)

    def pass_on(_key: Any, receipt: Receipt, *_: Any) -> None:
        accept(receipt)

    callback = Callback(start_state=start_in_order, posttask=pass_on)
    dask.threaded.get(graph, list(graph), pool=pool, callbacks=[normalize_callback(callback)])


def machine_memory() -> int:
    """The memory that this process may use, within the limits of its job or container."""
    from distributed.system import MEMORY_LIMIT

    return int(MEMORY_LIMIT)
