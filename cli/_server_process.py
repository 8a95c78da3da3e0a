"""Run as a script: a Prefect server on the host and port given."""

import gc
import sys

if __name__ == "__main__":
    gc.set_threshold(200_000, 30, 100)  # it takes a fifth off the start
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(
        create_app(final=True), host=sys.argv[1], port=int(sys.argv[2]), log_level="warning"
    )
