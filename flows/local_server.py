"""A Prefect server with its scheduler and UI, on loopback. Run as a program by `serving.py`.

It keeps its history in the current folder, prints a line when it is ready, and stops when its
standard input closes.
"""

import asyncio
import os
import sys
import threading
from pathlib import Path


def main(port: int) -> None:
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    origins = [f"http://{host}:{port}" for host in ("127.0.0.1", "localhost")]
    os.environ |= {
        "PREFECT_HOME": str(Path.cwd()),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_UI_API_URL": f"{origins[0]}/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(Path.cwd() / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # Whoever can call the API can run code, so other sites' pages in a browser must not.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": ",".join(origins),
    }
    asyncio.run(_serve(port))


async def _serve(port: int) -> None:
    import uvicorn
    from prefect.server.api.server import create_app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    app = TrustedHostMiddleware(create_app(final=True), ["127.0.0.1", "localhost"])
    server = uvicorn.Server(uvicorn.Config(app, "127.0.0.1", port, log_level="error"))
    serving = asyncio.create_task(server.serve())
    while not (server.started or serving.done()):
        await asyncio.sleep(0.1)
    if server.started:
        print("ready", flush=True)
    await serving


def _stop_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)  # SQLite keeps what was committed.


if __name__ == "__main__":
    main(int(sys.argv[1]))
