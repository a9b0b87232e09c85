"""Post JSON, and say what an HTTP answer means for a message."""

import json
import os
import ssl
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from http import HTTPStatus

import httpx

from scancp_pipeline.alerts.channels.receiver import ANSWER_SECONDS, CONNECT_SECONDS, DeliveryError

_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


def post_json(address: str, payload: object, headers: Mapping[str, str] | None = None) -> None:
    """Return once the answer is a 2xx, or raise `DeliveryError`. No redirect is followed."""
    headers = {"Content-Type": "application/json", **(headers or {})}
    timeout = httpx.Timeout(ANSWER_SECONDS, connect=CONNECT_SECONDS)
    trust = _tls_context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))
    try:
        with httpx.stream(
            "POST", address, content=json.dumps(payload), headers=headers, timeout=timeout, verify=trust
        ) as answer:
            pass
    except (httpx.ConnectError, httpx.ConnectTimeout) as error:
        raise unreachable(error) from None
    except httpx.HTTPError as error:
        raise DeliveryError(f"it gave no answer ({type(error).__name__})") from None
    if not answer.is_success:
        raise unconfirmed(answer.status_code, answer.headers)


def unreachable(error: Exception) -> DeliveryError:
    """The error for a connection that could not be made."""
    fault = "has a certificate that is not trusted" if "CERTIFICATE" in str(error) else "is not reachable"
    return DeliveryError(f"it {fault}", again=True)


def unconfirmed(status: int, headers: Mapping[str, str]) -> DeliveryError:
    """The error for an answer that is no 2xx: an outage if the server is busy or broken, else a refusal."""
    busy = status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in _BUSY
    wait = _seconds_to_wait(headers.get("Retry-After", "")) if busy else 0
    return DeliveryError(f"it answered with status {status}", again=busy, refused=not busy, retry_after=wait)


@cache
def _tls_context(*variables: str | None) -> ssl.SSLContext:
    """Loading the roots takes longer than most POSTs. httpx reads these `variables` by itself."""
    return httpx.create_ssl_context()


def _seconds_to_wait(retry_after: str) -> float:
    with suppress(ValueError):
        return max(0, float(retry_after))
    with suppress(ValueError, TypeError):
        return max(0, (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds())
    return 0
