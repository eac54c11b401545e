"""Azurite, Microsoft's blob storage emulator, over HTTPS: CIL's account and the user's own."""

import base64
import contextlib
import fcntl
import os
import re
import shutil
import subprocess
import uuid
from datetime import UTC, datetime, timedelta
from urllib.parse import unquote

from azure.core.exceptions import ResourceNotFoundError
from azure.storage.blob import BlobServiceClient, generate_container_sas

from tests.support.processes import (
    INSTALLER_ENVIRONMENT,
    TOOL_CACHE,
    background,
    free_port,
    is_listening,
    wait_until,
)
from tests.support.programs import program

VERSION = "3.35.0"
SOURCE_ACCOUNT, SOURCE_CONTAINER, USER_ACCOUNT = "rhgeuwest", "cil-gdpcir", "analyst"
MARK = "logged-"


def installed():
    folder = TOOL_CACHE / f"azurite-{VERSION}"
    TOOL_CACHE.mkdir(parents=True, exist_ok=True)
    with (TOOL_CACHE / "azurite.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # several test processes may arrive at once
        if not folder.exists():
            _install(folder)
    return folder / "node_modules/azurite/dist/src/blob/main.js"


def _install(folder):
    npm, path = program("npm"), f"{program('node').parent}{os.pathsep}{os.environ['PATH']}"
    partial = folder.with_name(f"partial-{uuid.uuid4().hex}")
    partial.mkdir()
    options = ["--prefix", partial, "--no-audit", "--no-fund", "--ignore-scripts", "--no-update-notifier"]
    subprocess.run(
        [npm, "install", *options, f"azurite@{VERSION}"],
        check=True,
        env=INSTALLER_ENVIRONMENT | {"PATH": path},
    )
    shutil.move(partial, folder)


class Azurite:
    def __init__(self, log, authority):
        self.port, self.log, self._authority = free_port(), log, authority
        self.key = base64.b64encode(os.urandom(32)).decode()

    @contextlib.contextmanager
    def running(self, certificate, kept_in=None):
        """With `kept_in`, its blobs outlast it in that folder."""
        is_new = not (kept_in and kept_in.exists())
        command = [
            *(program("node"), installed(), "--blobHost", "127.0.0.1", "--blobPort", self.port),
            *(("--location", kept_in) if kept_in else ("--inMemoryPersistence",)),
            *("--skipApiVersionCheck", "--disableTelemetry", "--oauth", "basic"),
            *("--cert", certificate, "--key", certificate),
        ]
        accounts = f"{SOURCE_ACCOUNT}:{self.key};{USER_ACCOUNT}:{self.key}"
        with background(command, self.log, env={**os.environ, "AZURITE_ACCOUNTS": accounts}) as server:
            wait_until(lambda: is_listening(self.port), "Azurite")
            if is_new:
                self.source = self.client(SOURCE_ACCOUNT).create_container(SOURCE_CONTAINER)
            yield self
            if kept_in:
                server.terminate()  # it saves as it closes
                server.wait()

    def connection_string(self, account=USER_ACCOUNT, port=None):
        endpoint = f"https://127.0.0.1:{port or self.port}/{account}"
        return f"AccountName={account};AccountKey={self.key};BlobEndpoint={endpoint}"

    def client(self, account=USER_ACCOUNT):
        return BlobServiceClient.from_connection_string(
            self.connection_string(account), connection_verify=str(self._authority)
        )

    def delete_container(self, name):
        """Azurite searches all its blobs at each request, so those of earlier tests would slow every test."""
        with contextlib.suppress(ResourceNotFoundError):
            self.client().delete_container(name)

    def empty_source(self):
        self.source.delete_container()
        self.source.create_container()

    def upload(self, folder, prefix):
        for file in folder.rglob("*"):
            if file.is_file():
                self.source.upload_blob(
                    f"{prefix}/{file.relative_to(folder)}", file.read_bytes(), overwrite=True
                )

    def token(self, account, container, seconds):
        now = datetime.now(UTC)
        return generate_container_sas(
            account,
            container,
            self.key,
            permission="r",
            start=now - timedelta(days=1),
            expiry=now + timedelta(seconds=seconds),
        )

    def requests_served(self, prefix=""):
        return len(
            re.findall(rf'"[A-Z]+ /(?!{USER_ACCOUNT}/{MARK})\S*{prefix}\S* HTTP/1.1" ', self._whole_log())
        )

    def chunks_served(self, prefix):
        """The data chunks under a prefix that were downloaded, in order, by the server's own log."""
        pattern = (
            rf'"GET /{SOURCE_ACCOUNT}/{SOURCE_CONTAINER}/{prefix}/([^ ?]*/\d+\.\d+\.\d+)\S* HTTP/1.1" 20'
        )
        return re.findall(pattern, unquote(self._whole_log()))

    def _whole_log(self):
        """Azurite logs a request after it has answered, so wait until a later one is there."""
        mark = f"{MARK}{uuid.uuid4().hex}"
        self.client().get_container_client(mark).exists()
        wait_until(lambda: mark in self.log.read_text(), "Azurite's log")
        return self.log.read_text()
