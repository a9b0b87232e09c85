"""Ask the server that an address names."""

import hashlib

import pyarrow as pa

from scancp._reading.options import ReadOptions
from scancp._reading.servers.postgresql import ask_postgresql
from scancp._reading.servers.prometheus import ask_prometheus
from scancp._reading.servers.sqlite import ask_sqlite
from scancp._reading.sources.query import Query
from scancp._reading.table import Table
from scancp._storage.addresses import server_kind

SERVERS = {"prometheus": ask_prometheus, "postgresql": ask_postgresql, "sqlite": ask_sqlite}
HASHED_ROWS = 2**16  # at a time, so that the answer is not held twice


def ask(address: str, query: Query, options: ReadOptions) -> tuple[Table, str]:
    """The whole answer to the query, and its SHA-256."""
    table = SERVERS[str(server_kind(address))](address, query, options)
    digest = hashlib.sha256("\n".join(table.columns).encode())
    for batch in pa.table(table.columns).to_batches(HASHED_ROWS):
        digest.update(batch.serialize())
    return table, digest.hexdigest()
