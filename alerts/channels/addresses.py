"""Read the addresses to tell. They hold secrets, so each is known elsewhere only by its number."""

import hashlib
import logging
import os
from contextlib import suppress

from scancp._errors import InputError
from scancp_pipeline.alerts.channels.receiver import ADDRESS, Addressee

VARIABLE = "SCANCP_NOTIFY"
_LOGGERS_OF_ADDRESSES = ("apprise", "httpcore", "httpx", "requests_oauthlib", "urllib3")


def addressed_receivers() -> list[Addressee]:
    """A receiver for each address in the environment."""
    addresses = os.environ.get(VARIABLE, "").split()
    for name in _LOGGERS_OF_ADDRESSES if addresses else ():
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        logging.getLogger(name).propagate = False
    every = (_receiver(address, f"address {n} of {VARIABLE}") for n, address in enumerate(addresses, start=1))
    return list({receiver.id: receiver for receiver in every}.values())


def _receiver(address: str, label: str) -> Addressee:
    # Slow to compute and short, so that it neither gives a password away nor confirms a guess of one.
    name = ADDRESS + hashlib.scrypt(os.fsencode(address), salt=b"scancp", n=2**13, r=8, p=1, dklen=4).hex()
    with suppress(Exception):  # Whatever a parser raises may quote the address.
        if address.lower().startswith(("http://", "https://")):
            from httpx import URL

            from scancp_pipeline.alerts.channels.webhook import Webhook

            if URL(address).host:
                return Webhook(name, label, address)
        else:
            from scancp_pipeline.alerts.channels.services import Service, plugin_for

            if (plugin := plugin_for(address)) is not None and plugin.enabled:
                return Service(name, f"{label} ({plugin.service_name})", plugin)
    raise InputError(
        f"Cannot use {label}. Give an http:// or https:// address, or an Apprise URL such as "
        "slack://TOKEN_A/TOKEN_B/TOKEN_C, and separate addresses by spaces."
    )
