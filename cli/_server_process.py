"""Run as a script: a Prefect server on the host and port given."""

import sys

if __name__ == "__main__":
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(
        create_app(final=True), host=sys.argv[1], port=int(sys.argv[2]), log_level="warning"
    )
