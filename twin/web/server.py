"""Serves one process's routes on a thread."""

import socket
import threading
from typing import Self

import uvicorn
from fastapi import FastAPI, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from twin.errors import TwinError
from twin.service.service import Service


def make_app(service: Service) -> FastAPI:
    app = FastAPI(docs_url=None, redoc_url=None)

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(service.registry), media_type=CONTENT_TYPE_LATEST)

    @app.get("/healthz")
    def healthz() -> Response:
        healthy = service.healthy()
        return JSONResponse({"healthy": healthy}, 200 if healthy else 503)

    @app.get("/readyz")
    def readyz() -> Response:
        reasons = service.not_ready()
        return JSONResponse({"ready": not reasons, "reasons": reasons}, 503 if reasons else 200)

    return app


class Server:
    """Binds on construction, and serves within a `with` block."""

    def __init__(self, service: Service) -> None:
        host, port = service.config.http.host, service.config.port
        try:
            self._socket = socket.create_server((host, port))
        except OSError as error:
            raise TwinError(
                f"cannot listen on {host}:{port} ({error.strerror}). Choose another with --port."
            ) from error
        self.url = f"http://{host}:{self._socket.getsockname()[1]}"
        self._server = uvicorn.Server(uvicorn.Config(make_app(service), log_config=None))
        self._thread = threading.Thread(target=self._server.run, args=([self._socket],))

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.should_exit = True
        self._thread.join()
