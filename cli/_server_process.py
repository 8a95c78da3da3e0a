"""Run as a script: a Prefect server on the host and port given, and any store's dashboards."""

import gc
import sys
from typing import Any

if __name__ == "__main__":
    gc.set_threshold(200_000, 30, 100)  # it takes a fifth off the start
    import uvicorn
    from prefect.server.api.server import create_app

    from proxyflow.cli._own_origin import own_origin_only

    host, port, names, *served = sys.argv[1:]
    app: Any = create_app(final=True)
    if served:
        from proxyflow.cli._served_pages import with_dashboards

        app = with_dashboards(app, served[0], served[1:])
    uvicorn.run(
        own_origin_only(app, names.split(",")), host=host, port=int(port), log_level="warning"
    )
