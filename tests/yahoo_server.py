"""A server on loopback that answers in Yahoo's format, with made-up prices."""

import json
import threading
from datetime import datetime, time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

from schemas.calendar import JAKARTA
from tests.made_up_prices import DAYS

NOT_FOUND = {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data"}}}


def stamp(day):
    return int(datetime.combine(day, time(9), JAKARTA).timestamp())


class YahooServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.serve({})
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def serve(self, closes, splits=(), volume=5000, fault=lambda symbol: None, dividends=()):
        """`closes` are by symbol. `fault` may give a status and a body to send in their place."""
        self.closes, self.splits, self.volume, self.fault = closes, dict(splits), volume, fault
        self.dividends = dict(dividends)  # by day, each with its amount and perhaps a currency
        self.asked, self.asked_from = [], []

    def reply(self, path):
        url = urlsplit(path)
        if "/chart/" not in url.path:
            return 200, "crumb" if "crumb" in url.path else "{}"
        symbol = unquote(url.path.rsplit("/", 1)[1])
        self.asked.append(symbol)
        return self.fault(symbol) or self._chart(symbol, url.query)

    def _chart(self, symbol, query):
        if symbol not in self.closes:
            return 404, json.dumps(NOT_FOUND)
        start = int(parse_qs(query).get("period1", [0])[0])
        if start:
            self.asked_from.append(datetime.fromtimestamp(start, JAKARTA).date())
        pairs = zip(map(stamp, DAYS), self.closes[symbol], strict=False)
        bars = {at: close for at, close in pairs if at >= start}
        quote = dict.fromkeys(("open", "high", "low", "close"), tuple(bars.values()))
        splits = {
            str(at): {"date": at, "numerator": ratio, "denominator": 1, "splitRatio": f"{ratio}:1"}
            for day, ratio in self.splits.items()
            if (at := stamp(day)) >= start
        }
        meta = {
            "currency": "IDR",
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": "Asia/Jakarta",
            "validRanges": ["1d", "max"],
        }
        indicators = {"quote": [quote | {"volume": [self.volume] * len(bars)}]}
        chart = {"meta": meta, "timestamp": list(bars), "indicators": indicators}
        dividends = {
            str(at): {"date": at, **dividend}
            for day, dividend in self.dividends.items()
            if (at := stamp(day)) >= start
        }
        events = {name: of for name, of in (("splits", splits), ("dividends", dividends)) if of}
        result = chart | ({"events": events} if events else {})
        return 200, json.dumps({"chart": {"result": [result], "error": None}})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        status, body = self.server.reply(self.path)
        if status:  # otherwise the connection just closes
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
