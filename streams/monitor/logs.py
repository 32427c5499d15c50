"""A worker's log: one line for each entry, as text or JSON, whatever the entry quotes."""

import json
import logging
import re
from collections import OrderedDict
from collections.abc import Iterable
from datetime import UTC, datetime

from streams.files.problems import printable
from streams.monitor.settings import MonitorSettings

# In an outage these report each failed attempt, with a traceback. The workers say it once, in words.
_LIBRARIES = ("aiokafka", "kafka", "faust", "mode", "redis")
_REPEAT_AFTER_S = 30.0
_REMEMBERED = 1000
_LONGEST_MESSAGE = 4000
_URL_PASSWORD = re.compile(r"(://[^/:\s]*:)\S*@")
_HIDDEN = "***"


def set_up_logs(settings: MonitorSettings, role: str, secrets: Iterable[str] = ()) -> None:
    handler, debugging = logging.StreamHandler(), settings.log_level == "debug"
    handler.setFormatter(LineFormatter(settings.log_format == "json", role, secrets))
    if not debugging:
        handler.addFilter(_is_ours)
        handler.addFilter(RepeatFilter())
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for library in _LIBRARIES:
        # At their own debug level they print whole requests, passwords included.
        logging.getLogger(library).setLevel(logging.INFO if debugging else logging.CRITICAL + 1)


class LineFormatter(logging.Formatter):
    def __init__(self, as_json: bool, role: str, secrets: Iterable[str] = ()) -> None:
        super().__init__()
        self._as_json, self._role = as_json, role
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = self._hidden(record.getMessage())[:_LONGEST_MESSAGE]
        trace = self._hidden(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            entry = {"time": time, "level": record.levelname.lower(), "role": self._role}
            entry |= {"logger": record.name, "message": message} | ({"exception": trace} if trace else {})
            return json.dumps(entry)
        # A traceback's lines are indented, so that none can pass for an entry.
        indented = "".join(f"\n    {printable(line)}" for line in trace.splitlines())
        return f"{time} {record.levelname} {printable(message)}{indented}"

    def _hidden(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, _HIDDEN)
        return _URL_PASSWORD.sub(rf"\1{_HIDDEN}@", text)


class RepeatFilter(logging.Filter):
    """Drops a warning whose first sentence was logged a moment ago: every role and retry meets one outage."""

    def __init__(self) -> None:
        super().__init__()
        self._logged_s: OrderedDict[str, float] = OrderedDict()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING:
            return True
        sentence = record.getMessage().partition(". ")[0][:_LONGEST_MESSAGE]
        if 0 <= record.created - self._logged_s.get(sentence, 0) < _REPEAT_AFTER_S:
            return False
        self._logged_s[sentence] = record.created
        self._logged_s.move_to_end(sentence)
        if len(self._logged_s) > _REMEMBERED:
            self._logged_s.popitem(last=False)
        return True


def _is_ours(record: logging.LogRecord) -> bool:
    """False for what the libraries say through other loggers than their own."""
    # A subclass of a Faust service logs under the subclass's module, after this mark.
    if record.getMessage().startswith("[^"):
        return False
    # The event loop reports what a client left behind when its connection broke.
    if record.name != "asyncio":
        return True
    error = record.exc_info[1] if record.exc_info else None
    return not (type(error).__module__.startswith(_LIBRARIES) or "aiokafka" in record.getMessage().lower())
