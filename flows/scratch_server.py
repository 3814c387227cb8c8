"""A Prefect API that lives as long as one command. Run as a program by `api.py`.

Prefect's own temporary server takes twice as long to start, shares one database between commands
that run at once, and outlives a command that is killed. This one prints its port when it is ready
and exits when its standard input closes.
"""

import asyncio
import gc
import os
import shutil
import socket
import sys
import tempfile
import threading


def main() -> None:
    gc.disable()  # a quarter of the import time
    folder = tempfile.mkdtemp(prefix="capfirm-prefect-")
    threading.Thread(target=_exit_with_parent, args=(folder,), daemon=True).start()
    os.environ |= {
        "PREFECT_HOME": folder,
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{folder}/prefect.db",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    }
    asyncio.run(_serve())


async def _serve() -> None:
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    # A new database needs only today's tables, not years of migrations.
    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in table.indexes:
                if index.unique:
                    await connection.execute(CreateIndex(index, if_not_exists=True))
    app = create_app(ephemeral=True, webserver_only=True)
    gc.freeze()
    gc.enable()
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    await uvicorn.Server(uvicorn.Config(app, log_level="critical")).serve([listener])


def _exit_with_parent(folder: str) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main()
