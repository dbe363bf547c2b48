"""A Dask cluster on loopback, without a dashboard.

Its scheduler has a process of its own, so that the client's processor time can be told apart.
"""

import subprocess
import sys
from dataclasses import replace

WORKERS = 2
SERVE = """
import sys
from distributed import LocalCluster

# Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
with LocalCluster(
    n_workers=int(sys.argv[1]), threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
    scheduler_kwargs=quiet, worker_dashboard_address=None, local_directory=".", silence_logs=50,
) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def on_cluster(setup, *arguments):
    """Give the Work of ``setup`` on a running cluster, whose start is not timed."""
    from distributed import Client

    from riskcore.backtesting.nulls.p_values import forget_nulls

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    server = subprocess.Popen([sys.executable, "-c", SERVE, str(WORKERS)], **pipes)
    if not (address := server.stdout.readline().strip()):
        raise RuntimeError("the Dask cluster did not start")
    client = Client(address, set_as_default=False)

    def close():
        client.close()
        server.communicate()

    work = setup(*arguments, scheduler=client)
    return replace(work, reset=lambda: client.run(forget_nulls), close=close)
