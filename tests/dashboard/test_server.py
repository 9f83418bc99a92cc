import base64
import http.client
import json
import socket
import sys
from urllib.parse import urlsplit

import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.dashboard.server import MAX_BODY_BYTES, MAX_CONNECTIONS
from tests.support.needs import need
from tests.support.results import example_result
from tests.support.served import show_status

JSON = {"Content-Type": "application/json"}
SECOND_LOOPBACK = "127.0.0.2"


def request(url, route="", body=None, headers=None):
    address = urlsplit(url)
    connection = http.client.HTTPConnection(address.hostname, address.port, timeout=60)
    method = "GET" if body is None else "POST"
    connection.request(method, address.path + route, body, headers or {})
    return connection.getresponse()


def control(url, route, **values):
    response = request(url, route, json.dumps(values), JSON)
    return response.status, response.read().decode()


def events(response):
    for line in response:
        if line.startswith(b"event: "):
            data = response.readline().removeprefix(b"data: ")
            yield line[7:].strip().decode(), json.loads(data, parse_constant=pytest.fail)


def next_of(stream, wanted):
    return next(payload for topic, payload in stream if topic == wanted)


def test_the_page_and_its_plotting_library_are_served_and_nothing_else(serve):
    url = serve().url
    assert url.startswith("http://127.0.0.1:")
    page = request(url)
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert b"<title>rtgamma" in page.read()
    assert b"Bokeh" in request(url, "static/bokeh.min.js").read()
    for route in ("static/../server.py", "static/%2e%2e/server.py", "static/", "stop"):
        assert request(url, route).status == 404


@pytest.mark.parametrize(
    "foreign",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example:80", "Origin": "http://127.0.0.1.other.example:80"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_page_can_neither_read_nor_control(serve, session, monkeypatch, foreign):
    stops = []
    monkeypatch.setattr(session, "stop", lambda: stops.append(1))
    url = serve().url
    assert request(url, "events", headers=foreign).status == 403
    assert request(url, "stop", "{}", JSON | foreign).status == 403
    assert request(url, "stop", "{}", {"Content-Type": "text/plain"}).status == 415
    assert not stops
    assert request(url, "stop", "{}", JSON | {"Origin": url.rstrip("/")}).status == 200
    assert stops == [1]


def test_any_other_address_needs_its_token(serve):
    need(sys.platform != "darwin", "a second loopback address")
    url = serve(host=SECOND_LOOPBACK).url
    bare, token = url.rstrip("/").rsplit("/", 1)
    assert len(token) >= 20 and token not in serve(host=SECOND_LOOPBACK).url
    for guess in (f"{bare}/", f"{bare}/{token[:-1]}/", f"{bare}/{token}x/"):
        assert request(guess).status == request(guess, "events").status == 403
        assert control(guess, "stop")[0] == 403
    assert request(url, headers={"Host": "eeg-pc"}).status == 200
    assert control(url, "stop")[0] == 200
    assert request(url, "stop", "{}", JSON | {"Origin": "http://other.example"}).status == 403


def test_only_the_console_can_connect_and_start(serve):
    url = serve().url
    assert {control(url, route)[0] for route in ("connect", "start", "devices")} == {404}


@pytest.mark.parametrize(
    ("route", "body", "said"),
    [
        ("note", "[" * 5000, "JSON object"),
        ("note", "[]", "JSON object"),
        ("note", '{"text": 5}', "Give the text"),
        ("note", '{"text": "late"}', "No run"),
        ("reply", '{"number": -1}', "whole number"),
        ("reply", '{"number": true}', "whole number"),
        ("mark", '{"label": "Cz", "bad": "no"}', "true or false"),
        ("connect", '{"device": "toaster"}', "toaster"),
        ("start", '{"protocol": "chirp", "subject": " "}', "Give the subject"),
        ("start", '{"protocol": "chirp", "subject": "a"}', "No device"),
        ("start", '{"protocol": "../x.toml", "subject": "a"}', "menu"),
        ("start", '{"protocol": "chirp", "subject": "a", "settings": "trials=0"}', "trials"),
        ("start", '{"protocol": "chirp", "subject": "a", "settings": "\'"}', "quotation"),
    ],
    ids=range(13),
)
def test_a_bad_request_is_told_why(serve, route, body, said):
    response = request(serve(console=True).url, route, body, JSON)
    assert response.status == 400
    assert said in response.read().decode()


def test_a_huge_request_is_refused_unread(serve):
    headers = JSON | {"Content-Length": str(MAX_BODY_BYTES + 1)}
    assert request(serve().url, "note", "", headers).status == 413


def test_a_taken_or_impossible_port_is_refused(serve):
    for port in (urlsplit(serve().url).port, 70_000):
        with pytest.raises(InputError, match="--port"):
            serve(port=port)


def test_places_come_free_again(serve):
    url = serve().url
    assert all(control(url, "stop")[0] == 200 for _ in range(2 * MAX_CONNECTIONS))


def test_a_browser_that_reads_nothing_holds_up_no_other(serve, session):
    url = serve().url
    address = urlsplit(url)
    with socket.create_connection((address.hostname, address.port)) as stalled:
        stalled.sendall(b"GET /events HTTP/1.0\r\nHost: localhost\r\n\r\n")
        stream = events(request(url, "events"))
        for second in range(30):  # 40 MB, more than sockets buffer
            samples = np.full((128, 2000), second, dtype=np.float32)
            times = 1e6 + second + np.arange(2000) / 2000
            session.feed.publish("scope", {"times": times, "samples": samples})
            chunk = next_of(stream, "scope")
            assert chunk["start"] == times[0]
            assert base64.b64decode(chunk["samples"]["f32"]) == samples.astype("<f4").tobytes()
        assert control(url, "stop")[0] == 200


def test_closing_sends_the_last_result_and_report_first(serve, session, tmp_path):
    dashboard = serve()
    stream = events(request(dashboard.url, "events"))
    next_of(stream, "status")
    (tmp_path / "r.html").write_text("<h1>µ</h1>", encoding="utf-8")
    session.feed.publish("estimate", example_result())
    show_status(session, state="done", report=str(tmp_path / "r.html"))
    dashboard.close()
    rest = list(stream)
    assert rest[-1][0] == "end"
    assert dict(rest)["estimate"]["headline"] == "IGF 38 Hz"
    assert dict(rest)["report"] == "<h1>µ</h1>"
