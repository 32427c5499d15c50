"""A vendor's FIX client: QuickFIX/J in its own process, validating each message against its dictionary."""

import asyncio
import base64
import subprocess
from pathlib import Path

from tests.support.services import CHECKOUT, program
from tests.support.waiting import TIMEOUT_S

_SETTINGS = {
    "ConnectionType": "initiator",
    "BeginString": "FIX.4.4",
    "SenderCompID": "VENDOR",
    "TargetCompID": "INDEXTICK",
    "SocketConnectHost": "127.0.0.1",
    "NonStopSession": "Y",
    "HeartBtInt": 30,
    "LogonTimeout": int(TIMEOUT_S),
    "ReconnectInterval": 1,
    "UseDataDictionary": "Y",
    "DataDictionary": "FIX44.xml",
    "ValidateFieldsOutOfOrder": "Y",
    "ValidateUnorderedGroupFields": "Y",
    "ValidateUserDefinedFields": "Y",
    "AllowUnknownMsgFields": "N",
}


class FixMessage(dict):
    """Fields by tag. `entries` holds those of NoMDEntries in the same way."""

    def __init__(self, raw):
        self.entries = []
        fields, delimiter = self, None
        for part in raw.decode("latin-1").split("\x01")[:-2]:
            tag, value = part.split("=", 1)
            if 268 in self and int(tag) == (delimiter := delimiter or int(tag)):
                self.entries.append(fields := {})
            fields[int(tag)] = value


def market_data_request(request_id, *symbols, kind=1, types="345678", update_type=1):
    """The fields of a 35=V, with `|` after each."""
    groups = [f"267={len(types)}", *(f"269={entry}" for entry in types)]
    groups += [f"146={len(symbols)}", *(f"55={symbol}" for symbol in symbols)]
    return "|".join(["35=V", f"262={request_id}", f"263={kind}", "264=0", f"265={update_type}", *groups, ""])


class FixClient:
    """Use as `async with FixClient(port, folder, token) as client`. `settings` are QuickFIX/J's.

    It reads only when asked to. Reading fails if QuickFIX/J has rejected a message of the gateway's.
    """

    def __init__(self, port, folder, token="", **settings):
        self.received, self.sent = [], []
        self._file = Path(folder) / "quickfixj.cfg"
        lines = [
            f"{key}={value}" for key, value in (_SETTINGS | {"SocketConnectPort": port} | settings).items()
        ]
        self._file.write_text("\n".join(["[SESSION]", *lines, ""]))
        self._token = token

    async def __aenter__(self):
        jars = subprocess.check_output([CHECKOUT / "tools/fetch-jars.sh", "quickfixj"], text=True).strip()
        java = [program("java", "default-jre-headless"), "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
        source = Path(__file__).with_name("FixClient.java")
        self._process = await asyncio.create_subprocess_exec(
            *java,
            "-cp",
            f"{jars}/*",
            source,
            self._file,
            self._token,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        return self

    async def __aexit__(self, *_):
        self._process.kill()
        await self._process.communicate()

    def tell(self, command):
        """`send FIELDS`, `expect SEQ` (forget later messages), `skip` (three of its numbers) or `drop`."""
        self._process.stdin.write(f"{command}\n".encode())

    def request(self, *arguments, **options):
        self.tell(f"send {market_data_request(*arguments, **options)}")

    async def logged_on(self):
        async with asyncio.timeout(TIMEOUT_S):
            while await self._next() != "logon":
                pass

    async def until(self, kind, wanted=lambda message: True):
        """Read up to the next message of that MsgType that is `wanted`, and return it."""
        async with asyncio.timeout(TIMEOUT_S):
            while not (
                await self._next() == "in" and self.received[-1][35] == kind and wanted(self.received[-1])
            ):
                pass
        return self.received[-1]

    async def until_entry(self, fields):
        """Read up to the next update that has an entry with those fields, and return that entry."""

        def matches(message):
            return [entry for entry in message.entries if fields.items() <= entry.items()]

        return matches(await self.until("X", matches))[0]

    def updates(self):
        return [entry for message in self.received if message[35] == "X" for entry in message.entries]

    async def _next(self):
        line = await self._process.stdout.readline()
        assert line, "the FIX client has ended"
        event, _, text = line.decode().partition(" ")
        message = FixMessage(base64.b64decode(text))
        if event == "in":
            self.received.append(message)
        elif event == "out":
            assert message[35] != "3", f"QuickFIX/J rejected a message: {message}"
            self.sent.append(message)
        return event
