import json
import logging

import pytest

from streams.monitor.logs import LineFormatter

FORGED = "x\n2024-01-01T00:00:00.000+00:00 ERROR forged\r\x1b[2J\u2028\u202e\ud800 100%s"


def line(as_json, *arguments, error=None, secrets=()):
    failure = error and (type(error), error, None)
    record = logging.LogRecord("streams.x", logging.WARNING, "", 0, "about %s", arguments, failure)
    record.created = 86_400.25
    return LineFormatter(as_json, "eod", secrets).format(record)


def test_a_users_text_cannot_start_a_line_or_steer_a_terminal():
    assert line(False, FORGED) == (
        r"1970-01-02T00:00:00.250+00:00 WARNING about "
        r"x\n2024-01-01T00:00:00.000+00:00 ERROR forged\r\x1b[2J\u2028\u202e\ud800 100%s"
    )


def test_nor_can_it_through_an_exception():
    _, *trace = line(False, "it", error=ValueError(FORGED)).split("\n")
    assert trace
    assert all(text.startswith("    ") and text.isprintable() for text in trace)


def test_a_json_entry_is_one_line_that_gives_the_text_back():
    text = line(True, FORGED, error=ValueError("why"))
    assert text.isprintable()
    assert json.loads(text) == {
        "time": "1970-01-02T00:00:00.250+00:00",
        "level": "warning",
        "role": "eod",
        "logger": "streams.x",
        "message": f"about {FORGED}",
        "exception": "ValueError: why",
    }


@pytest.mark.parametrize("as_json", [False, True])
def test_passwords_are_hidden_in_messages_and_exceptions(as_json):
    quoted = 'redis://user:p@ss/w0rd@127.0.0.1:1/0 and sé"same'
    text = line(as_json, quoted, error=OSError(quoted), secrets=['sé"same', ""])
    assert text.count("redis://user:***@127.0.0.1:1/0 and ***") == 2
    assert "same" not in text
