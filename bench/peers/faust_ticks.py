"""The indices as a plain Faust agent: `python faust_ticks.py KAFKA PREFIX BOOK`.

Prices are in a dict. A Faust table would send each one to a changelog as well.
"""

import sys

import faust
import uvloop
from ticks import Indices

uvloop.install()
kafka, prefix, book = sys.argv[1:]
indices = Indices(book)
app = faust.App(prefix, broker=f"kafka://{kafka}", web_enabled=False, topic_disable_leader=True)
trades = app.topic(f"{prefix}.trades", key_serializer="raw", value_serializer="json")
ticks = app.topic(f"{prefix}.ticks", key_serializer="raw", value_serializer="json")


@app.agent(trades)
async def calculate(stream):
    async for trade in stream:
        if "price" in trade:
            indices.prices[trade["instrument"]] = trade["price"]
        else:
            for tick in indices.ticks(trade["time"]):
                await ticks.send(key=tick["index"], value=tick)


faust.Worker(app, loglevel="warning", quiet=True).execute_from_commandline()
