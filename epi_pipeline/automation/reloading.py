"""Having the UI load the definitions again when the months or the schedule have changed."""

import json
import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from epi_pipeline.engine.graph import Graph
from epi_pipeline.errors import InputError
from epi_pipeline.resources.partitions import stored_days
from epi_pipeline.store.home import Home

SECONDS_BETWEEN_LOOKS = 5
_LOOPBACK = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


@contextmanager
def reload_on_change(home: Home, graph: Graph, host: str, port: int) -> Iterator[None]:
    """`host` and `port` are where this machine's own UI listens."""
    host, done = _LOOPBACK.get(host, host), threading.Event()
    request = urllib.request.Request(
        f"http://{f'[{host}]' if ':' in host else host}:{port}/graphql",
        json.dumps({"query": "mutation { reloadWorkspace { __typename } }"}).encode(),
        {"Content-Type": "application/json"},
    )
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def watch(loaded: object) -> None:
        while not done.wait(SECONDS_BETWEEN_LOOKS):
            with suppress(OSError, InputError):
                if (now := _shape(home, graph)) != loaded:
                    without_proxy.open(request, timeout=300).close()
                    loaded = now

    threading.Thread(target=watch, args=[_shape(home, graph)], daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _shape(home: Home, graph: Graph) -> object:
    """What the definitions take from the home as they load."""
    months = [day.replace(day=1) for step in graph.steps for day in stored_days(step, home)]
    return months, home.settings().refresh
