"""Prefect's server on loopback, for as long as standard input stays open.

Run as a module with a port, 0 for any. It prints the port once it answers. Prefect's own launcher
would outlive a campaign that is killed, and would write to its terminal.
"""

import gc
import os
import signal
import socket
import sys
import threading
import time

HOST = "127.0.0.1"
_SECONDS_TO_SHUT_DOWN = 5


def serve(port: int) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        sys.exit(f"port {port}: {os.strerror(error.errno or 0)}")
    port = listener.getsockname()[1]
    os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"

    gc.disable()  # nothing that loads is garbage
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    database = get_current_settings().server.database
    if database.connection_url and not database.migrate_on_start:
        _create_tables(database.connection_url.get_secret_value())
    app = create_app(final=True)
    gc.freeze()
    gc.enable()

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                print(port, flush=True)

    Server(uvicorn.Config(app, lifespan="on", log_level="error")).run([listener])


def _create_tables(url: str) -> None:
    """A database that will never be upgraded can skip the migrations, two thirds of a start."""
    from prefect.server.database.orm_models import Base
    from sqlalchemy import create_engine
    from sqlalchemy.schema import CreateIndex, CreateTable

    engine = create_engine(url.replace("+aiosqlite", "", 1))
    with engine.begin() as connection:
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        for table in Base.metadata.tables.values():
            connection.execute(CreateTable(table))
            for index in table.indexes:  # some are declared twice
                connection.execute(CreateIndex(index, if_not_exists=True))
    engine.dispose()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_SECONDS_TO_SHUT_DOWN)
    os._exit(0)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
