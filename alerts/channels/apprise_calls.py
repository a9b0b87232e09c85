"""Send through one of Apprise's plugins, and find out why it failed.

Apprise says only whether every recipient took a message. The outbox must tell an outage from a refusal,
honour Retry-After, and skip the recipients that have the message. So a call is watched from outside.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from typing import Any

import requests
from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

from scancp._storage.digest import digest
from scancp_pipeline.alerts.channels.http import unconfirmed, unreachable
from scancp_pipeline.alerts.channels.receiver import ANSWER_SECONDS, CONNECT_SECONDS, DeliveryError

# What became of each HTTP request of the call that is being watched. None stands for a good status.
_outcomes: ContextVar[list[DeliveryError | None] | None] = ContextVar("outcomes", default=None)


def plugin_for(address: str) -> Any:
    """Apprise's client for the address, or None if it knows none."""
    plugin: Any = Apprise.instantiate(address, asset=AppriseAsset(app_id="scancp", app_desc="scancp"))
    if plugin is not None:
        if "rto=" not in address:
            plugin.socket_read_timeout = ANSWER_SECONDS
        if "cto=" not in address:  # A mail server's answers are held to this limit too.
            plugin.socket_connect_timeout = ANSWER_SECONDS if _is_mail(plugin) else CONNECT_SECONDS
    return plugin


def notify(plugin: Any, title: str, body: str, kind: NotifyType, reached: set[str]) -> None:
    """Return once every recipient has the text, or raise `DeliveryError`.

    `reached` has hashes of the recipients to skip, and gains those that take it.
    """
    _watch_requests()
    skipped = frozenset(reached)
    asked: list[object] = []

    def is_delivered(recipient: object, per_message: bool = False) -> bool:
        asked.append(recipient)
        return _hashed(recipient) in skipped

    plugin.is_delivered = is_delivered
    plugin.mark_delivered = lambda recipient, per_message=False: reached.add(_hashed(recipient))
    sender = Apprise()
    sender.add(plugin)
    outcomes: list[DeliveryError | None] = []
    token = _outcomes.set(outcomes)
    try:
        if sender.notify(body, title, kind, body_format=NotifyFormat.TEXT, interpret_escapes=False):
            return
    finally:
        _outcomes.reset(token)
    if failures := [each for each in outcomes if each]:
        # An outage of any recipient keeps the message pending. It is repeated at once only if that is safe.
        raise min(failures, key=lambda failure: (failure.refused, failure.again))
    # Apprise's own reasons may quote the address.
    advice = "`apprise -vv -b test ADDRESS` shows why"
    if _is_mail(plugin) and not any(
        "@" in str(each) for each in asked
    ):  # It never got as far as a recipient.
        raise DeliveryError(f"it is not reachable, or refused the login. {advice}", again=True)
    who = "some of its recipients" if reached else "it"
    raise DeliveryError(
        f"{who} did not take the message. {advice}", refused=_is_mail(plugin) or bool(reached or outcomes)
    )


def _is_mail(plugin: Any) -> bool:
    return hasattr(plugin, "smtp_host")


def _hashed(recipient: object) -> str:
    """Short, since a recipient may be a secret token."""
    return digest(repr(recipient))[:8]


@cache
def _watch_requests() -> None:
    """Let `notify` see the answers that its plugin gets. Any other use of the library is left as it is."""
    send: Callable[..., requests.Response] = requests.Session.send

    def watched(
        session: requests.Session, request: requests.PreparedRequest, **options: Any
    ) -> requests.Response:
        if (outcomes := _outcomes.get()) is None:
            return send(session, request, **options)
        try:
            answer = send(session, request, **options)
        except requests.RequestException as error:
            outcomes.append(_failure_of(error))
            raise
        outcomes.append(None if answer.ok else unconfirmed(answer.status_code, answer.headers))
        return answer

    requests.Session.send = watched  # type: ignore[method-assign,assignment]


def _failure_of(error: requests.RequestException) -> DeliveryError:
    was_sent = isinstance(error, requests.ReadTimeout) or "Connection aborted" in str(error)
    return DeliveryError(f"it gave no answer ({type(error).__name__})") if was_sent else unreachable(error)
