import multiprocessing
import os
import signal
from concurrent.futures import Executor, Future, ProcessPoolExecutor

import numpy as np
import obligor
import polars as pl
import pytest
from distributed import Client, LocalCluster
from obligor import _executors, _native


def bonds(count):
    generator = np.random.default_rng(0)
    coupons, maturities = generator.uniform(0, 0.08, count), generator.uniform(0.1, 3, count)
    return pl.DataFrame({"id": range(count), "coupon_rate": coupons, "maturity": maturities})


class Pretender(Executor):
    """Solves a task when its result is asked for, and says that each row took so many seconds."""

    def __init__(self, seconds_of_row):
        self.seconds_of_row = seconds_of_row
        self.sizes, self.waiting, self.most_waiting = [], 0, 0

    def submit(self, function, batch, start, end, key):
        self.waiting += 1
        self.most_waiting = max(self.most_waiting, self.waiting)

        def result():
            self.waiting -= 1
            cost = self.seconds_of_row(sum(self.sizes))
            allowed = max(1, int(_executors.OVERRUN * _executors.TASK_SECONDS / cost))
            solved = _native.solve_batch(batch, start, min(end, start + allowed), 1e9)
            self.sizes.append(len(solved))
            return solved, cost * len(solved)

        future = Future()
        future.result = result
        return future


def test_batches_follow_the_cost_of_their_rows(flat):
    rows, executor = bonds(400), Pretender(lambda done: 0.01 if done < 250 else 0.2)
    table = obligor.run_book(flat, rows, executor=executor, in_flight=3)
    assert table.equals(obligor.run_book(flat, rows))
    assert sum(executor.sizes) == 400 and executor.most_waiting == 3
    assert max(executor.sizes) == 40 and executor.sizes[-2] == 2


def test_processes_give_the_same_rows_and_errors(flat):
    rows = {"bond.maturity": [1, -1, 2, "soon", 3], "coupon_rate": [0.1, 0.1, None, 0.1, 0.45]}
    with pytest.warns(obligor.ObligorWarning):
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
            remote = obligor.run_book(flat, rows, executor=executor)
            swept = obligor.sweep(flat, {"bond.maturity": [1, 2]}, executor=executor)
        assert remote.equals(obligor.run_book(flat, rows))
    assert list(remote["error"].notna()) == [False, True, False, True, False]
    assert swept.equals(obligor.sweep(flat, {"bond.maturity": [1, 2]}))


def test_no_row_is_lost_or_repeated_when_a_dask_worker_dies(flat):
    rows, address = bonds(600), "127.0.0.1:0"
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=address,
            worker_dashboard_address=address,
        ) as cluster,
        Client(cluster) as client,
    ):
        victim, _ = client.run(os.getpid).values()
        remote = []
        for row in obligor.iter_book(flat, rows, executor=client.get_executor(), in_flight=4):
            remote.append(row)
            if len(remote) == 20:
                os.kill(victim, signal.SIGKILL)
        client.wait_for_workers(2, timeout=60)
        assert victim not in client.run(os.getpid).values()
    assert len(remote) == 600 and remote == list(obligor.iter_book(flat, rows))
