"""A structure with its fast path, and real receivers of notifications on loopback."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from aiosmtpd.controller import Controller
from sqlalchemy import select

from alerts import outbox
from alerts.tables import notifications
from ingest import Batch
from shm.monitor import Installation
from shm.monitor.alerting import Watcher, actions
from shm.monitor.definitions import apply_definition
from shm.monitor.intake import Intake
from shm.times import SECOND, now, parse_time
from tests.support.waiting import free_port


class Site:
    """The structure `b`. Times are seconds from `origin`, and the watcher's clock can be put forward."""

    def __init__(self, directory, text, settings='[channels.oncall]\nwebhook = "http://127.0.0.1:9/unused"\n'):
        directory.mkdir(parents=True)
        (directory / "shm.toml").write_text(settings)
        self.installation = Installation(directory)
        self.origin = parse_time("2025-01-01")
        self._ahead = 0
        self.apply(text)
        self.restart()

    def apply(self, text):
        apply_definition(self.installation, f'[structure]\nid = "b"\nname = "Mill Road"\n{text}')

    def restart(self):
        self.watcher = Watcher(self.installation, lambda: now() + self._ahead)

    def at_present(self, less=0):
        self.origin = now() - less * SECOND
        return self

    def batch(self, sensor, seconds, values):
        seconds = np.atleast_1d(seconds)
        if len(seconds) == 1:
            seconds = seconds[0] + np.arange(np.size(values))
        times = self.origin + np.round(seconds * SECOND).astype(np.int64)
        return Batch("b", sensor, times, np.broadcast_to(np.asarray(values, float), times.shape).copy())

    def send(self, sensor, seconds, values):
        """From a single time on, the values are a second apart."""
        self.accept([self.batch(sensor, seconds, values)])

    def accept(self, batches):
        assert not Intake(self.installation).accept(batches).rejected
        while self.watcher.advance("b"):
            pass

    def flush(self):
        self.watcher.advance("b", flush=True)

    def wait(self, seconds):
        self._ahead += round(seconds * SECOND)
        self.watcher.tick(["b"])

    def alerts(self, **filters):
        """Oldest first, each with its time in `second`."""
        found = actions.list_alerts(self.installation, everything=True, **filters)
        return [one | {"second": (parse_time(one["raised_at"]) - self.origin) / SECOND} for one in reversed(found)]

    def outline(self, **filters):
        return [(one["kind"], one["severity"], one["second"], one["active"]) for one in self.alerts(**filters)]

    def told(self, channel="oncall"):
        """The bodies that the channel gets, once what waits in bundles has gone out."""
        with self.installation.store.state.write() as connection:
            for structure, bundle in outbox.bundles_due(connection, channel, 2**62):
                outbox.seal(connection, channel, structure, bundle, now())
            query = select(notifications.c.body).filter_by(channel=channel).order_by(notifications.c.id)
            return list(connection.scalars(query))

    def events(self, channel="oncall"):
        return [body["event"] for body in self.told(channel)]


class WebReceiver:
    """Answers with `status`, or with None never. `taken` holds the JSON of what it answered with 200."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/hook"
        self.status, self.headers = 200, {}
        self.requests, self.taken = [], []
        self.on_request = lambda body: None
        self._closing = threading.Event()

    def __enter__(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                length = int(self.headers.get("content-length", 0))
                content, status = self.rfile.read(length), receiver.status
                if len(content) < length:
                    return
                body = json.loads(content or "null")
                receiver.requests.append((self.headers, content))
                receiver.on_request(body)
                if status is None:
                    receiver._closing.wait()
                    return
                if status == 200:
                    receiver.taken.append(body)
                self.send_response(status)
                for header in (*receiver.headers.items(), ("content-length", "0")):
                    self.send_header(*header)
                self.end_headers()

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._closing.clear()
        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        self._server.handle_error = lambda *_: None  # The sender may have been killed.
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()


class MailReceiver:
    def __init__(self):
        self.port = free_port()
        self.url = f"mailto://127.0.0.1:{self.port}?from=shm@example.org&to=oncall@example.org"
        self.mails, self.recipients = [], set()

    async def handle_DATA(self, server, session, envelope):
        self.recipients.update(envelope.rcpt_tos)
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def texts(self):
        return [mail.get_body(("plain",)).get_content() for mail in self.mails]

    def __enter__(self):
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=30)
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()
