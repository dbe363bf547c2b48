"""Workers on a Dask cluster."""

import asyncio
import queue
import secrets
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from riskcore.errors import InputError, SettingError, WorkerError, cause, shown
from riskcore.fatal import raise_if_fatal
from riskcore.parallel.methods import check_version
from riskcore.registry.identity import versions

CONNECT_SECONDS, NO_WORKER_SECONDS = 5, 30
_POLL_SECONDS = 1.0
_LOST = "Check that the scheduler still runs, and start the job again."
# As text, since bytecode crashes another Python, and a worker without riskcore could not load a
# reference to its function. Either can now say what is wrong, however late it joins.
_RUN = (
    "__import__('importlib').import_module('riskcore.parallel.payload').run_batch(payload, batch)"
)


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Yield a client for an address or a cluster. A client that is given stays open."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In riskcore\'s folder, run: pip install ".[cluster]"'
        ) from None
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running" or scheduler.asynchronous:
            raise InputError("The Dask client is closed or asynchronous. Give a running one.")
        _check_pythons(scheduler)
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    # Given nothing, Dask would start a cluster of its own.
    if not (isinstance(address, str) and address.strip()):
        raise SettingError(
            f"scheduler={shown(scheduler)} is not valid. Give a Dask client, or an address such as "
            "tcp://127.0.0.1:8786."
        )
    try:
        if isinstance(scheduler, str):
            with ThreadPoolExecutor(1) as aside:  # A notebook's thread has an event loop already.
                aside.submit(asyncio.run, _greet(address)).result()
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise_if_fatal(error)
        silent = isinstance(error, TimeoutError) and not str(error)
        why = f"no reply in {CONNECT_SECONDS} seconds" if silent else cause(error)
        raise InputError(
            f"No Dask scheduler answers at {address} ({why}). Start one, or check the "
            "address, which looks like tcp://127.0.0.1:8786."
        ) from None
    try:
        _check_pythons(client)
        yield client
    finally:
        client.close()


def _check_pythons(client: Any) -> None:
    """Ask Dask, which needs no code of ours. A worker that is silent checks for itself later."""
    with suppress(OSError):
        answers = client.sync(
            client.scheduler.broadcast,
            msg={"op": "versions"},
            on_error="ignore",
            callback_timeout=CONNECT_SECONDS,
        )
        for answer in answers.values():
            found = ".".join(answer["host"]["python"].split(".")[:3])
            check_version("python", found, versions()["python"])


async def _greet(address: str) -> None:
    """A client would wait for ever at a port that accepts it and then says nothing."""
    from distributed import Security
    from distributed.core import rpc

    security = Security().get_connection_args("client")
    async with rpc(address, timeout=CONNECT_SECONDS, connection_args=security) as peer:
        # A refused connection is retried for CONNECT_SECONDS, and then says more than a timeout.
        identity = await asyncio.wait_for(peer.identity(), CONNECT_SECONDS + 1)
    if identity["type"] != "Scheduler":
        raise OSError(f"that is a {identity['type']}")


class Cluster:
    """Batches as Dask tasks. Dask itself runs again what a dead worker had."""

    def __init__(self, payload: bytes, client: Any) -> None:
        self._client, self._name = client, f"riskcore-{secrets.token_hex(8)}"
        self._futures: dict[int, Any] = {}
        self._done: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._submitted, self._workers = 0, 0
        self._looked = self._seen = time.monotonic()
        with self._connection():
            self._workers = len(client.nthreads())
            # As a task's result, it goes to each worker once and outlives them all.
            self._payload = client.submit(bytes, payload, key=f"{self._name}-payload")

    @property
    def size(self) -> int:
        """A second batch for each worker hides the round trip, and lets a cluster scale up."""
        return 2 * max(self._workers, 1)

    def submit(self, key: int, batch: bytes) -> None:
        self._submitted += 1
        with self._connection():
            names = {"payload": self._payload, "batch": batch}
            future = self._client.submit(eval, _RUN, {}, names, key=(self._name, self._submitted))
        self._futures[key] = future
        future.add_done_callback(lambda _: self._done.put(key))

    def collect(self, block: bool) -> dict[int, bytes | None]:
        """Give the answers that are ready, with None for a batch that Dask gave up."""
        keys: list[int] = []
        while (block and not keys) or not self._done.empty():
            self._count_workers()
            try:
                keys.append(self._done.get(timeout=_POLL_SECONDS))
            except queue.Empty:
                continue
        return {key: self._result(self._futures.pop(key)) for key in keys}

    def close(self) -> None:
        for future in (*self._futures.values(), self._payload):
            future.release()

    def _result(self, future: Any) -> bytes | None:
        from distributed import KilledWorker

        with self._connection():
            try:
                while True:
                    try:
                        return bytes(future.result(_POLL_SECONDS))
                    except TimeoutError:  # Its worker died before we fetched it.
                        self._count_workers()
            except KilledWorker:
                return None
            except ImportError as error:
                raise WorkerError(
                    f"A worker cannot import riskcore ({error}). Install it on every worker."
                ) from None
            finally:
                future.release()

    def _count_workers(self) -> None:
        now = time.monotonic()
        if now - self._looked < _POLL_SECONDS:
            return
        with self._connection():
            self._workers, self._looked = len(self._client.nthreads()), now
        if self._workers:
            self._seen = now
        elif now - self._seen > NO_WORKER_SECONDS:
            raise WorkerError(
                f"The scheduler has had no worker for {NO_WORKER_SECONDS} seconds. Start some: "
                "dask worker ADDRESS --nworkers N --nthreads 1"
            )

    @contextmanager
    def _connection(self) -> Iterator[None]:
        if self._client.status != "running":
            raise WorkerError(f"The connection to the scheduler was lost. {_LOST}")
        try:
            yield
        except Exception as error:
            raise_if_fatal(error)
            raise WorkerError(f"The cluster failed: {cause(error)}. {_LOST}") from error
