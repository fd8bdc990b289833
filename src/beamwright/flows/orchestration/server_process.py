"""Prefect's server on loopback, for as long as standard input stays open.

Run as a module with a port, 0 for any. It prints the port once it answers. Prefect's own launcher
would outlive a campaign that is killed, and would write to its terminal.
"""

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

    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                print(port, flush=True)

    config = uvicorn.Config(create_app(final=True), lifespan="on", log_level="error")
    Server(config).run([listener])


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_SECONDS_TO_SHUT_DOWN)
    os._exit(0)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
