"""Make a source of a server's address, once the options are seen to suit it."""

import re
from collections.abc import Sequence

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.sources.query import queries_of
from scancp._reading.sources.source import Source
from scancp._storage.addresses import server_kind


def check_query(inputs: Sequence[str], options: ReadOptions) -> None:
    """Refuse a server without its query, and an option that no input would heed."""
    kinds = set(map(server_kind, inputs)) - {None}
    if not kinds:
        for name in ("query", "since", "until"):
            if getattr(options, name):
                raise InputError(
                    f"--{name} applies to prometheus+http://, postgresql:// and sqlite:/// inputs, and a "
                    "file is read whole. Leave it out."
                )
    elif not options.query or not all(query.text.strip() for query in queries_of(options)):
        example = "'rate(http_requests_total[5m])'" if "prometheus" in kinds else "'SELECT * FROM readings'"
        raise InputError(f"Say what to ask the server for, such as --query {example}.")
    if "prometheus" in kinds and not options.since:
        raise InputError("Say how far back to ask Prometheus, such as --since 30d.")
    if "prometheus" not in kinds and options.step:
        raise InputError("--step applies only to a prometheus+http:// input. Leave it out.")


def server_sources(addresses: Sequence[str], options: ReadOptions, *, among_others: bool) -> list[Source]:
    """A source for each query at each address. Among other inputs, names start with the host and path."""
    queries = queries_of(options)
    sources = []
    for address in addresses:
        prefix = _place(address) if among_others else ""
        for number, query in enumerate(queries, 1):
            label = address if len(queries) == 1 else f"{address} (query {number})"
            sources.append(Source(address, label, prefix, query=query))
    return sources


def _place(address: str) -> str:
    return re.sub(r"^.*?://(?:[^/@]*@)?|\?.*", "", address).strip("/") or address
