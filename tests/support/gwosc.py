"""A server on the loopback that answers as GWOSC documents it, and fails when it is told to."""

import contextlib
import json
import re
import threading
import time
from collections import Counter, defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np

from fhough.sfdb.segments import runs

from support import strain

_PAGE = 5  # rows; GWOSC's have 20


def times_of(name):
    start, seconds = map(int, re.findall(r"-(\d+)", name)[-2:])
    return start, start + seconds


class Archive:
    """`faults[name]` lists what befalls each transfer of a file in turn, and `faults["api"]` each
    question: a status, "cut", a bit to flip as ("flip", place, bit), or a function to call first.
    """

    def __init__(self, folder):
        self.folder, self.faults = Path(folder), defaultdict(list)
        self.runs = [{"name": "O3a", "gps_start": 1238166018, "gps_end": 1253977218}]
        self.timelines = defaultdict(list)
        self.names = {}  # of each file: its size if it is only listed, or else None
        self.requests, self.whole, self.active, self.most_active = [], Counter(), 0, 0
        self.lock = threading.Lock()

    def add(self, detector, start, rate, samples, length, vetoed=(0, 0), **more):
        """Files of `length` s. NaN is no data, and some GPS times fail the category 1 flag."""
        live = np.isfinite(samples[::rate])
        seconds = start + np.arange(len(live))
        passing = live & ~((seconds >= vetoed[0]) & (seconds < vetoed[1]))
        for flag, on in (("DATA", live), ("CBC_CAT1", passing)):
            self.timelines[f"{detector}_{flag}"] += (runs(on) + start).tolist()
        packing = {"chunks": (2048,), "compression": "gzip", "compression_opts": 1}
        for first in range(0, len(live), length):
            ours, mask = samples[first * rate :][: length * rate], live + 2 * passing
            options = packing | {"fletcher32": True, "mask": mask[first:][:length].astype("u4")}
            options |= {key: value[first:][:length] for key, value in more.items()}
            path = Path(
                strain.write_hdf5(self.folder, detector, start + first, rate, ours, **options)
            )
            path = path.rename(path.with_name(path.name.replace("TEST", "GWOSC_O3a_4KHZ_R1")))
            self.names[path.name] = None

    def address(self, name):
        return f"{self.url}/archive/{name}"

    def rows(self, path, query):
        """Those of an answer of the API; None for what it does not have."""
        start, end = int(query.get("start", 0)), int(query.get("stop", 2**40))
        if path == "runs":
            detectors = sorted({flag[:2] for flag in self.timelines})
            return [run | {"detectors": detectors} for run in self.runs]
        if (flag := re.fullmatch(r"timelines/(\w+)/segments", path)) and flag[1] in self.timelines:
            ours = [(max(a, start), min(b, end)) for a, b in self.timelines[flag[1]]]
            return [{"start": a, "stop": b} for a, b in ours if a < b]
        if re.fullmatch(r"runs/\w+/strain-files", path):
            return [
                {"gps_start": times_of(name)[0], "hdf5_url": self.address(name)}
                for name in sorted(self.names)
                if name[2:4] == query["detector"] and f"_{query['sample-rate']}KHZ" in name
                if times_of(name)[0] < end and times_of(name)[1] > start
            ]
        return None

    @contextlib.contextmanager
    def serving(self):
        server = ThreadingHTTPServer(("127.0.0.1", 0), type("Ours", (_Handler,), {"archive": self}))
        self.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=[0.02])
        thread.start()
        try:
            yield self
        finally:
            server.shutdown()
            server.server_close()
            thread.join()


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, status, body=b"", length=None):
        self.send_response(status)
        self.send_header("Content-Length", length or len(body))
        if status == 429:
            self.send_header("Retry-After", "1")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def content(self, url):
        """The body, or None; and its stated length."""
        archive, query = self.archive, dict(parse_qsl(url.query))
        if not url.path.startswith("/api/v2/"):
            path = archive.folder / Path(url.path).name
            return (
                (path.read_bytes(), None) if path.exists() else (None, archive.names.get(path.name))
            )
        if (rows := archive.rows(url.path.removeprefix("/api/v2/"), query)) is None:
            return None, None
        size = min(int(query.get("pagesize", _PAGE)), _PAGE if len(rows) < 100 else 1000)
        page, pages = int(query.get("page", 1)), -(-len(rows) // size)
        later = f"{archive.url}{url.path}?{urlencode(query | {'page': page + 1})}"
        answer = {"num_pages": pages, "next": later if page < pages else None}
        return json.dumps(answer | {"results": rows[(page - 1) * size :][:size]}).encode(), None

    def do_HEAD(self):
        self.archive.requests.append(("HEAD", self.path, time.monotonic()))
        body, length = self.content(urlsplit(self.path))
        self.answer(404 if body is None and not length else 200, body or b"", length)

    def do_GET(self):
        archive, url = self.archive, urlsplit(self.path)
        name = "api" if url.path.startswith("/api/") else Path(url.path).name
        with archive.lock:
            archive.requests.append(("GET", self.path, time.monotonic()))
            fault = archive.faults[name].pop(0) if archive.faults[name] else None
            archive.active += 1
            archive.most_active = max(archive.most_active, archive.active)
        if callable(fault):
            fault = fault()
        body, _ = self.content(url)
        with archive.lock:  # before the client can know that it has ended
            archive.active -= 1
        with contextlib.suppress(ConnectionError):
            if isinstance(fault, int) or body is None:
                self.answer(fault or 404)
            elif fault == "cut":
                self.answer(200, body[: len(body) // 2], len(body))
            elif fault:
                place, bit = fault[1] % len(body), (*fault, 0x10)[2]
                self.answer(200, body[:place] + bytes([body[place] ^ bit]) + body[place + 1 :])
            else:
                self.answer(200, body)
                archive.whole[name] += 1
