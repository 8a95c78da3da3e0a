"""One writer at a time, in a store that has no lock and may ignore a conditional put."""

import random
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from proxyflow.tasks.store._liveness import has_ended, process_tag
from proxyflow.tasks.store._store import Store
from proxylib.errors import ProxyflowError

# After this long, a claim from another machine is taken to be a dead process's.
_STALE_SECONDS, _WAIT_SECONDS = 600, 60


@contextmanager
def claimed(store: Store, folder: str) -> Iterator[None]:
    """Each writes its claim and then looks. Of two at once, at least one sees the other."""
    deadline, token = time.monotonic() + _WAIT_SECONDS, uuid.uuid4().hex
    while True:
        own = f"{time.time():.0f}_{process_tag()}_{token}"
        store.write(f"{folder}/{own}", b"claimed")
        try:
            if not any(name != own and _holds(name) for name in store.names(folder)):
                yield
                return
        finally:
            store.remove([f"{folder}/{own}"], tidy=False)
        if time.monotonic() > deadline:
            raise ProxyflowError(
                f"Another process is writing there: see {store.location(folder)}. Try again in "
                f"{_STALE_SECONDS // 60} minutes."
            )
        time.sleep(random.uniform(0.05, 0.5))


def _holds(claim: str) -> bool:
    made, _, rest = claim.partition("_")
    is_fresh = made.isdecimal() and time.time() - int(made) < _STALE_SECONDS
    return is_fresh and not has_ended(rest.partition("_")[0])
