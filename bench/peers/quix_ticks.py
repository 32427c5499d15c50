"""The indices in Quix Streams: `python quix_ticks.py KAFKA PREFIX BOOK STATE_FOLDER`.

Prices are in a dict. Its own state is kept by record key, so no index could see all of its members there.
"""

import sys

from quixstreams import Application
from ticks import Indices

kafka, prefix, book, state = sys.argv[1:]
indices = Indices(book)
app = Application(broker_address=kafka, consumer_group=prefix, auto_offset_reset="earliest", state_dir=state)
trades = app.topic(f"{prefix}.trades", value_deserializer="json")
ticks = app.topic(f"{prefix}.ticks", key_serializer="str", value_serializer="json")


def calculate(trade):
    if "price" in trade:
        indices.prices[trade["instrument"]] = trade["price"]
        return ()
    return indices.ticks(trade["time"])


app.dataframe(trades).apply(calculate, expand=True).to_topic(ticks, key=lambda tick: tick["index"])
app.run()
