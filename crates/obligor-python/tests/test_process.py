"""What a solve does to the process around it. Each test has an interpreter of its own."""

import os
import subprocess
import sys
import textwrap

import pytest


def run_script(script, **names):
    lines = [f"{name} = {value!r}" for name, value in names.items()]
    source = "\n".join([*lines, textwrap.dedent(script)])
    done = subprocess.run([sys.executable, "-c", source], capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip(), done.stderr.decode()


@pytest.mark.parametrize(
    "call", ["run(slow)", "run_book(slow, {'bond.maturity': [5] * 500}, backend='polars')"]
)
def test_ctrl_c_stops_a_solve_and_frees_its_threads(bond, slow, call):
    # The timer's thread can only send its signal if the solve has released the GIL.
    script = f"""
        import signal, threading, obligor
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(1.0, signal.raise_signal, [signal.SIGINT]).start()
        try:
            obligor.{call}
        except KeyboardInterrupt:
            print(round(obligor.run(bond).value, 4))
    """
    assert run_script(script, bond=bond, slow=slow)[0] == "91.3045"


def test_long_work_shows_its_progress(slow):
    script = """
        import io, sys, obligor

        class Terminal(io.StringIO):
            def isatty(self):
                return True

            def write(self, text):
                if "%|" in text:
                    print("shown")
                    sys.exit()

        sys.stderr = Terminal()
        obligor.run(slow)
    """
    assert run_script(script, slow=slow)[0].startswith("shown")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_forked_child_can_solve(bond):
    script = """
        import os, obligor
        case = bond | {"method": {"kind": "monte-carlo", "paths": 2000}, "tolerance": 1}
        before = obligor.run(case).value
        if os.fork() == 0:
            rows = list(obligor.iter_book(case, [{"bond.maturity": 5}] * 3))
            os._exit(0 if obligor.run(case).value == rows[2].result.value == before else 1)
        print(os.wait()[1])
    """
    assert run_script(script, bond=bond)[0] == "0"


def test_no_library_of_frames_or_plots_is_needed(bond):
    script = """
        import sys
        sys.modules.update(dict.fromkeys(["pandas", "polars", "matplotlib", "dask"]))
        import obligor
        [row] = obligor.iter_book(bond, [{"bond.maturity": 5}])
        print(round(row.result.value, 4))
        for call in (row.result.plot, lambda: obligor.run_book(bond, [{"bond.maturity": 5}])):
            try:
                call()
            except ImportError as error:
                print(error)
    """
    value, plot, table = run_script(script, bond=bond)[0].splitlines()
    assert value == "91.3045" and "obligor[plot]" in plot and "pandas or Polars" in table
