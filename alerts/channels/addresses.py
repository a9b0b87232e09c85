"""Read the addresses to notify. They hold secrets, so each is known elsewhere only by its number."""

import hashlib
import logging
import os
import re
from contextlib import suppress
from ipaddress import ip_address

from scancp._errors import InputError
from scancp_pipeline.alerts.channels.receiver import ADDRESS, Addressee
from scancp_pipeline.alerts.ledger.notes import DEFAULT_GROUP, Route

VARIABLE = "SCANCP_NOTIFY"
_LOGGERS_OF_ADDRESSES = ("apprise", "httpcore", "httpx", "requests_oauthlib", "urllib3")


def variable_of(group: str) -> str:
    """The environment variable with the addresses of a group of receivers."""
    return VARIABLE if group == DEFAULT_GROUP else f"{VARIABLE}_{group.upper()}"


def addressed_receivers() -> list[Addressee]:
    """A receiver for each address in the environment. One that is in several groups gets a message once."""
    routes: dict[str, Route] = {}
    for variable in sorted(name for name in os.environ if re.fullmatch(rf"{VARIABLE}(_[A-Z0-9_]+)?", name)):
        group = variable.removeprefix(VARIABLE)[1:].lower() or DEFAULT_GROUP
        for number, address in enumerate(os.environ[variable].split(), start=1):
            first = routes.get(address, Route(label=f"address {number} of {variable}", groups=()))
            routes[address] = Route(label=first.label, groups=(*(first.groups or ()), group))
    for name in _LOGGERS_OF_ADDRESSES if routes else ():
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        logging.getLogger(name).propagate = False
    return [_receiver(address, route) for address, route in routes.items()]


def _receiver(address: str, route: Route) -> Addressee:
    # Slow to compute and short, so that it neither gives a password away nor confirms a guess of one.
    name = ADDRESS + hashlib.scrypt(os.fsencode(address), salt=b"scancp", n=2**13, r=8, p=1, dklen=4).hex()
    with suppress(Exception):  # Whatever a parser raises may quote the address.
        if receiver := _channel(name, route, address):
            return receiver
    raise InputError(
        f"Cannot use {route.label}. Give an http:// or https:// address, alertmanager+http://HOST:PORT, or "
        "an Apprise URL such as slack://TOKEN_A/TOKEN_B/TOKEN_C, and separate addresses by spaces."
    )


def _channel(name: str, route: Route, address: str) -> Addressee | None:
    """The imports are made here, since most commands need none of them, and Apprise's take a second."""
    from httpx import URL

    from scancp_pipeline.alerts.channels.alertmanager import Alertmanager, alerts_endpoint
    from scancp_pipeline.alerts.channels.webhook import Webhook

    if endpoint := alerts_endpoint(address):
        return Alertmanager(
            name, _of_service(route, "Alertmanager").model_copy(update={"resolves": True}), endpoint
        )
    if not address.lower().startswith(("http://", "https://")):
        return _service(name, route, address)
    if not (host := URL(address).host):
        return None
    # A pasted Teams or Discord address would take scancp's own JSON, and drop it.
    return (_may_be_a_service(host) and _service(name, route, address)) or Webhook(name, route, address)


def _service(name: str, route: Route, address: str) -> Addressee | None:
    from scancp_pipeline.alerts.channels.apprise_calls import plugin_for
    from scancp_pipeline.alerts.channels.on_call import on_call_service
    from scancp_pipeline.alerts.channels.services import Service

    if (plugin := plugin_for(address)) is None or not plugin.enabled:
        return None
    route = _of_service(route, str(plugin.service_name))
    return on_call_service(name, route, plugin) or Service(name, route, plugin)


def _may_be_a_service(host: str) -> bool:
    """Apprise knows services by their domains."""
    with suppress(ValueError):
        ip_address(host)
        return False
    return "." in host


def _of_service(route: Route, service: str) -> Route:
    return route.model_copy(update={"label": f"{route.label} ({service})"})
