"""One request to Prometheus' HTTP API, and what its failures mean."""

import json
import re
import time
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import TYPE_CHECKING, Any

from scancp._errors import InputError
from scancp._reading.formats.prometheus_answer import ACCEPTING, unknown_warning
from scancp._reading.options import ReadOptions
from scancp._reading.servers.prometheus_login import PREFIX, Login
from scancp._reading.servers.retries import BusyError, TooSlowError, too_slow
from scancp._reading.table import check_unpacked
from scancp._storage.addresses import PROMETHEUS_LOGIN
from scancp._storage.faults import PassingError, RunError
from scancp._storage.folder import CONNECT_SECONDS

if TYPE_CHECKING:
    import httpx

LONGEST_GET = 2000  # characters of a query. Some proxies pass only GET, and all limit an address's length.
QUOTED_CHARACTERS = 400
# Without these, Thanos and VictoriaMetrics answer with what they can reach. Google's service refuses them.
WHOLE_ANSWERS_ONLY = {"partial_response": "false", "deny_partial_response": "1"}

_TOO_LARGE = re.compile(
    r"(?i)too many (?:samples|points|chunks)|maximum resolution"  # Prometheus
    r"|exceed\w* (?:the )?(?:\w+ )?limit|limit \d+ violated|ResourceExhausted"  # Thanos
    r"|exceeded the (?:maximum|aggregated)|err-mimir-max-|query hit the"  # Mimir and Cortex
    r"|search\.max(?:Samples|Points|Unique|Response|Series|Memory)|not enough memory"  # VictoriaMetrics
)
_TOO_SLOW = re.compile(r"(?i)timed out|timeout exceeded|deadline ?exceeded|search\.maxQueryDuration")
# Thanos, Mimir and Cortex report a store that is down as a failure to execute the query.
_STORE_IS_DOWN = re.compile(
    r"(?i)rpc error|proxy Series|no StoreAPIs|remote_read|connection re(?:fused|set)|unhealthy"
    r"|consistency check|unavailable"
)


class TooLargeError(InputError):
    """The server would answer for a shorter time."""


class Api:
    """The server at a prometheus+http:// or prometheus+https:// address."""

    def __init__(self, address: str, query: str, options: ReadOptions) -> None:
        import httpx

        self.address = address
        self._query = query
        self._options = options
        base = re.sub(r"(?:/api/v1(?:/query(?:_range)?)?)?/*$", "", address.partition("+")[2])
        self._url = f"{base}/api/v1/query_range"
        self._login = Login.from_environment()
        seconds = options.query_timeout
        self._optional_fields = {"timeout": f"{seconds:.3f}", **WHOLE_ANSWERS_ONLY}
        try:
            self._client = httpx.Client(
                headers=self._login.headers,
                verify=self._login.tls or True,
                timeout=httpx.Timeout(seconds, connect=min(seconds, CONNECT_SECONDS)),
            )
        except ImportError:
            raise InputError(
                "the environment names a SOCKS proxy, which needs another package. "
                "Run pip install 'httpx[socks]', or unset ALL_PROXY, HTTP_PROXY and HTTPS_PROXY."
            ) from None
        except (ValueError, httpx.InvalidURL):  # Its message would quote the proxy's password.
            raise InputError(
                "the environment names an unusable proxy. Check ALL_PROXY, HTTP_PROXY and HTTPS_PROXY."
            ) from None

    def close(self) -> None:
        """Drop the connection."""
        self._client.close()

    def query_range(self, start: int, end: int, step: int) -> dict[str, Any]:
        """One try for the whole answer for these times, which are in milliseconds."""
        fields = {
            "query": self._query,
            "start": f"{start / 1000:.3f}",
            "end": f"{end / 1000:.3f}",
            "step": f"{step}ms",
        }
        while True:
            response, body = self._fetch(fields | self._optional_fields)
            refused = [name for name in self._optional_fields if _refuses_field(response, body, name)]
            if not refused:
                return self._understand(response, body)
            for name in refused:
                del self._optional_fields[name]

    def _fetch(self, fields: dict[str, str]) -> tuple["httpx.Response", bytearray]:
        import httpx

        seconds = self._options.query_timeout
        deadline = time.monotonic() + seconds
        body = bytearray()
        try:
            with (
                self._client.stream("GET", self._url, params=fields)
                if len(fields["query"]) <= LONGEST_GET
                else self._client.stream("POST", self._url, data=fields)
            ) as response:
                for chunk in response.iter_bytes():
                    body += chunk
                    check_unpacked(len(body), self._options)
                    if time.monotonic() > deadline:
                        raise too_slow(seconds)
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError):
            raise InputError("it is no address. Write it as prometheus+http://HOST:PORT.") from None
        except httpx.RequestError as error:
            raise self._explain_silence(error) from None
        return response, body

    def _explain_silence(self, error: "httpx.RequestError") -> Exception:
        """Why no whole answer came."""
        import httpx

        said = self._quoted(str(error))
        connecting = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
        # Under TLS 1.3, a server refuses a client's certificate only after the connection is made.
        if "SSL" in said and "EOF" not in said and (connecting or "ALERT" in said):
            return RunError(
                f"Cannot read {self.address}: {said}. Check that it speaks HTTPS. Name a private authority's "
                f"certificate in {PREFIX}CA, and a client certificate in {PREFIX}CERT and {PREFIX}KEY."
            )
        if connecting:
            return PassingError(f"it cannot be reached ({said}). Check that it runs there.")
        if isinstance(error, httpx.TimeoutException):
            return too_slow(self._options.query_timeout)
        return PassingError(f"its answer was cut off ({said}).")

    def _understand(self, response: "httpx.Response", body: bytearray) -> dict[str, Any]:
        try:
            answer = json.loads(body)
        except ValueError:
            if response.is_success and bytes(body.lstrip()[:1]) in (b"{", b""):
                raise PassingError("its answer was cut off.") from None
            answer = None
        answer = answer if isinstance(answer, dict) else {}
        succeeded = response.is_success and answer.get("status") == "success"
        if not (succeeded and "result" in (answer.get("data") or ())):
            raise self._explain_refusal(response, answer, body)
        if answer.get("isPartial"):
            raise PassingError("it says that its answer is partial. Check its storage.")
        if warning := unknown_warning(answer, self._options.accept_warnings):
            raise PassingError(
                f"its answer counts as partial, since it warns: {self._quoted(warning)}. "
                f"Check its storage. {ACCEPTING}"
            )
        return answer

    def _explain_refusal(
        self, response: "httpx.Response", answer: dict[str, Any], body: bytearray
    ) -> Exception:
        status = response.status_code
        error = answer.get("error")
        text = str(
            (error.get("message") if isinstance(error, dict) else error) or body.decode(errors="replace")
        )
        said = self._quoted(text)
        answered = f"it answered {status} {response.reason_phrase}{f': {said}' if said else ''}"
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            tenant = f"A tenant's header, such as X-Scope-OrgID, goes in {PREFIX}HEADERS."
            return RunError(f"Cannot read {self.address}: {answered}. {PROMETHEUS_LOGIN} {tenant}")
        if status == HTTPStatus.TOO_MANY_REQUESTS or "retry-after" in response.headers:
            return BusyError(f"{answered}.", _retry_after(response.headers.get("retry-after", "")))
        if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE or _TOO_LARGE.search(text):
            return TooLargeError(
                f"{answered}. Select fewer series in --query, or a shorter range in brackets."
            )
        timed_out = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.GATEWAY_TIMEOUT)
        if timed_out or answer.get("errorType") == "timeout" or _TOO_SLOW.search(text):
            return TooSlowError(f"{answered}. Ask for less, or raise --query-timeout.")
        if status >= 500 or (
            status == HTTPStatus.UNPROCESSABLE_ENTITY and _STORE_IS_DOWN.search(_unquoted(text))
        ):
            return PassingError(f"{answered}.")
        if answer.get("status") == "error" or (status == HTTPStatus.BAD_REQUEST and error):
            return InputError(f"{answered}. Correct --query.")
        return InputError(f"{answered}. Check that Prometheus' API is at {self._url}.")

    def _quoted(self, text: str) -> str:
        """A server's words, which may repeat the request's headers."""
        for secret in self._login.secrets:
            text = text.replace(secret, "***")
        return " ".join(text.split())[:QUOTED_CHARACTERS].rstrip(".")


def _unquoted(text: str) -> str:
    """An error without the query and the labels that it quotes."""
    return re.sub(r'"(?:[^"\\]|\\.)*"', "", text)


def _refuses_field(response: "httpx.Response", body: bytearray, name: str) -> bool:
    """Whether the server says that it does not know this parameter."""
    if response.status_code != HTTPStatus.BAD_REQUEST:
        return False
    return bool(re.search(rb"(?<!\w)" + name.encode() + rb"(?!\w)", body))


def _retry_after(text: str) -> float:
    """The seconds that the header Retry-After asks for, as a number or as a date."""
    if text.strip().isdecimal():
        return float(text)
    with suppress(TypeError, ValueError):
        return (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
    return 0
