"""`python -m streams.monitor.probe`: a container's health check. It exits 0 if the worker is ready.

It runs every few seconds, so it imports only the standard library.
"""

import os
import sys
from http.client import HTTPConnection, HTTPException

_TIMEOUT_S = 8


def main() -> int:
    port = os.environ.get("INDEXTICK_METRICS_PORT", "")
    if not port.isdecimal():
        print("Set INDEXTICK_METRICS_PORT, for the worker and for this check.")
        return 1
    connection = HTTPConnection("127.0.0.1", int(port), timeout=_TIMEOUT_S)
    try:
        connection.request("GET", "/readyz")
        response = connection.getresponse()
        print(response.read().decode(errors="replace"))
    except (OSError, HTTPException) as error:
        print(f"No worker answers on port {port}: {error}")
        return 1
    return 0 if response.status == 200 else 1


if __name__ == "__main__":
    sys.exit(main())
