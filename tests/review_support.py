"""`medley review` as a process of its own, on a port of 127.0.0.1 that it picks."""

import http.client
import json
import re
import subprocess
from contextlib import contextmanager
from urllib.parse import urlsplit

from export_support import COMMAND


class Review:
    def __init__(self, process):
        self.process, self.address = process, process.stdout.readline().strip()
        assert self.address.startswith("http://127.0.0.1:"), process.communicate()[1]
        self.host, self.root = urlsplit(self.address)[1:3]

    def ask(self, path="", method="GET", body=None, **headers):
        """Return the status and the content. A path that starts with / is sent without the token."""
        connection = http.client.HTTPConnection(self.host)
        content = None if body is None else json.dumps(body)
        connection.request(
            method,
            path if path[:1] == "/" else self.root + path,
            content,
            {"Content-Type": "application/json"} | headers,
        )
        answer = connection.getresponse()
        try:
            return answer.status, answer.read()
        finally:
            connection.close()

    def data(self, query=""):
        return json.loads(re.search(rb'"application/json">(.*?)</script>', self.ask(query)[1], re.DOTALL)[1])

    def save(self, document, revision=None):
        revision = revision or self.data()["review"]["revision"]
        return self.ask("mixes/1/timeline", "PUT", {"revision": revision, "document": document})

    def stop(self):
        """Return what it has said on standard error."""
        self.process.terminate()
        return self.process.communicate(timeout=30)[1]


@contextmanager
def reviewing(*arguments, **options):
    command = [*COMMAND, "review", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            yield Review(process)
        finally:
            process.kill()
