"""Each case has its own process, since threads that have started stay."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")

ORDINARY = """
import io, pyarrow.csv, numba, pandas, scipy.linalg
from riskcore.parallel import spread, using

pyarrow.csv.read_csv(io.BytesIO(b"a\\n1\\n"))
pandas.marked = True  # Only a fork inherits it.
with using(2, None):
    print(list(spread(lambda _: hasattr(pandas, "marked"), range(2), 2, seconds=60)))
"""
PARALLEL = """
import os, numba, riskcore as rc
from riskcore.parallel import spread, using

@rc.jit(parallel=True)
def triangle(n):
    total = 0
    for i in numba.prange(n):
        total += i
    return total

triangle(2)
with using(2, None):
    found = list(spread(lambda n: (triangle(n), os.getpid()), [4, 5], 2, seconds=60))
print([total for total, worker in found if worker != os.getpid()])
"""
ASK = """
import ctypes, sys
from riskcore.parallel.processes import can_fork

before, c = can_fork(), ctypes.CDLL(None)
{}
print(before, can_fork())
"""
NAMED_THREAD = """
thread = ctypes.c_ulong()
c.pthread_create(ctypes.byref(thread), None, c.pause, None)
c.pthread_setname_np(thread, b"rayon-0")
"""


def printed(script):
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    command = [sys.executable, "-W", "always::DeprecationWarning", "-c", script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert "fork" not in done.stderr
    return done.stdout.strip()


@pytest.mark.slow
@pytest.mark.size
def test_workers_are_forked_without_a_warning_beside_the_threads_of_blas_and_arrow():
    assert printed(ORDINARY) == "[True, True]"


def test_numbas_threads_rule_out_a_fork():
    assert printed(ASK.format("import numba; numba.get_num_threads()")) == "True False"


@pytest.mark.slow
def test_a_parallel_kernel_that_has_run_here_also_runs_on_workers():
    assert printed(PARALLEL) == "[6, 10]"


def test_a_native_thread_of_another_library_rules_out_a_fork():
    assert printed(ASK.format(NAMED_THREAD)) == "True False"


def test_gnu_openmp_rules_out_a_fork(tmp_path):
    library = tmp_path / "libgomp.so.1"
    library.write_bytes(b"It is known by its name among the mapped files.")
    load = f"import numpy; held = numpy.memmap({str(library)!r})"
    assert printed(ASK.format(load)) == "True False"
