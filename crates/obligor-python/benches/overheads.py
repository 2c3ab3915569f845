"""Measures the package against the command, and on a Dask cluster. It needs an optimised build.

python crates/obligor-python/benches/overheads.py target/release/obligor
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import obligor
import polars as pl
from distributed import Client, LocalCluster
from obligor import _executors, _native

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
CALLS = 2000
ZERO_COUPON = {"face": 100, "coupon_rate": 0, "coupons_per_year": 1, "maturity": 1, "recovery": 0}


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def plain_bonds(count: int) -> pl.DataFrame:
    generator = np.random.default_rng(0)
    maturities = np.datetime64("2018-01-01") + generator.integers(0, 3650, count)
    coupons = generator.uniform(0, 6, count).round(3)
    return pl.DataFrame({"id": range(count), "Coupon (%)": coupons, "Maturity Date": maturities})


def call_overhead(case: dict[str, Any]) -> None:
    """One batch of the same case never leaves Rust, so it shows what a call costs there."""
    jobs = _native.Jobs.of_sweep(case, [("correlation", [case["correlation"]] * CALLS)])
    _, batch = jobs.next_batch(CALLS)
    in_rust = seconds(lambda: _native.solve_batch(batch, 0, CALLS, 1e9), 5) / CALLS
    in_python = seconds(lambda: [obligor.run(case) for _ in range(CALLS)], 5) / CALLS
    print(f"a call: {1e6 * in_python:.0f} µs, against {1e6 * in_rust:.0f} µs in Rust")


def book_against_command(case: dict[str, Any], command: str, count: int) -> None:
    rows = plain_bonds(count)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.json").write_text(json.dumps(case))
        rows.write_csv(Path(folder, "book.csv"))
        words = [os.path.abspath(command), "run", "case.json", "--rows", "book.csv", "--format=csv"]
        theirs = seconds(
            lambda: subprocess.run(words, cwd=folder, stdout=subprocess.DEVNULL, check=True), 3
        )
    ours = seconds(lambda: obligor.run_book(case, rows, progress=False), 3)
    print(f"{count} bonds: {ours:.2f} s, against the command's {theirs:.2f} s")


def on_dask(case: dict[str, Any], count: int, workers: int) -> None:
    rows, address = plain_bonds(count), "127.0.0.1:0"
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=address,
            worker_dashboard_address=address,
        ) as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor()
        obligor.run_book(case, rows[:200], executor=executor)
        used = time.process_time()
        whole = seconds(lambda: obligor.run_book(case, rows, executor=executor, progress=False))
        per_row = (time.process_time() - used) / count

        # The scheduler runs in this process, so this is its cost and the client's together.
        keys, used = [f"empty {index}" for index in range(500)], time.process_time()
        for future in [executor.submit(_executors.solve_part, b"", 0, 0, key) for key in keys]:
            future.result()
        per_task = (time.process_time() - used) / len(keys)
    print(
        f"{count} bonds on {workers} Dask workers: {whole:.1f} s; here, {1e6 * per_row:.0f} µs "
        f"a row and {1e3 * per_task:.1f} ms a task"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help="the obligor command")
    parser.add_argument("--bonds", type=int, default=100_000, help="how many go to the cluster")
    arguments = parser.parse_args()
    # With a flat hazard a bond is cheap, so that overheads show the most.
    case = obligor.load(EXAMPLES / "unicredit.toml") | {"risks": False}
    case["equity"]["elasticity"] = case["intensity"]["variance_loading"] = 0
    call_overhead(case | {"method": "closed-form", "bond": ZERO_COUPON})
    book_against_command(case, arguments.command, 10_000)
    for workers in (1, 2):
        on_dask(case, arguments.bonds, workers)


if __name__ == "__main__":
    main()
