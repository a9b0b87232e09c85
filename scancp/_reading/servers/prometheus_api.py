"""One request to Prometheus' HTTP API, and what its failures mean."""

import base64
import json
import os
import re
import time
from http import HTTPStatus
from typing import TYPE_CHECKING, Any

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.servers.retries import too_slow, with_retries
from scancp._reading.table import check_unpacked
from scancp._storage.addresses import PROMETHEUS_LOGIN
from scancp._storage.faults import PassingError, RunError
from scancp._storage.folder import CONNECT_SECONDS

if TYPE_CHECKING:
    import httpx

LONGEST_GET = 2000  # characters of a query. Some proxies pass only GET, and all limit an address's length.
QUOTED_CHARACTERS = 400

# As Prometheus, Thanos, Mimir and VictoriaMetrics say it.
_TOO_LARGE = re.compile(
    r"(?i)too many (?:samples|points)|maximum resolution|exceed\w* (?:the )?(?:\w+ )?limit"
    r"|exceeded the maximum|maxSamplesPer"
)


class TooLargeError(InputError):
    """The server would answer for a shorter time."""


class Api:
    """The server at a prometheus+http:// or prometheus+https:// address."""

    def __init__(self, address: str, query: str, options: ReadOptions) -> None:
        import httpx

        self._address = address
        self._query = query
        self._options = options
        base = re.sub(r"(?:/api/v1(?:/query(?:_range)?)?)?/*$", "", address.partition("+")[2])
        self._url = f"{base}/api/v1/query_range"
        headers, self._secrets = _login()
        seconds = options.query_timeout
        self._client = httpx.Client(
            headers=headers, timeout=httpx.Timeout(seconds, connect=min(seconds, CONNECT_SECONDS))
        )

    def close(self) -> None:
        """Drop the connection."""
        self._client.close()

    def query_range(self, start: int, end: int, step: int) -> dict[str, Any]:
        """The whole answer for these times, which are in milliseconds."""
        fields = {
            "query": self._query,
            "start": f"{start / 1000:.3f}",
            "end": f"{end / 1000:.3f}",
            "step": f"{step}ms",
            "timeout": f"{self._options.query_timeout:.3f}",
            # Or Thanos and VictoriaMetrics answer with what they can reach.
            "partial_response": "false",
            "deny_partial_response": "1",
        }
        return with_retries(lambda: self._understand(*self._fetch(fields)), self._address)

    def _fetch(self, fields: dict[str, str]) -> tuple["httpx.Response", bytearray]:
        import httpx

        seconds, body = self._options.query_timeout, bytearray()
        deadline = time.monotonic() + seconds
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
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            if "SSL" in str(error) and "EOF" not in str(error):
                raise RunError(
                    f"Cannot read {self._address}: {error}. Check that it speaks HTTPS, and name a private "
                    "authority's certificate in SSL_CERT_FILE."
                ) from None
            raise PassingError(f"it cannot be reached ({error}). Check that it runs there.") from None
        except httpx.TimeoutException:
            raise too_slow(seconds) from None
        except httpx.RequestError as error:
            raise PassingError(f"its answer was cut off ({self._quoted(str(error))}).") from None
        return response, body

    def _understand(self, response: "httpx.Response", body: bytearray) -> dict[str, Any]:
        status = response.status_code
        try:
            answer = json.loads(body)
        except ValueError:
            if response.is_success and bytes(body.lstrip()[:1]) in (b"{", b""):
                raise PassingError("its answer was cut off.") from None
            answer = None
        answer = answer if isinstance(answer, dict) else {}
        if (
            response.is_success
            and answer.get("status") == "success"
            and "result" in (answer.get("data") or ())
        ):
            if answer.get("isPartial"):
                raise PassingError("it says that its answer is partial. Check its storage.")
            return answer
        said = self._quoted(str(answer.get("error") or body.decode(errors="replace")))
        told = f"it answered {status} {response.reason_phrase}{f': {said}' if said else ''}"
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            raise RunError(f"Cannot read {self._address}: {told}. {PROMETHEUS_LOGIN}")
        if status != HTTPStatus.TOO_MANY_REQUESTS and _TOO_LARGE.search(said):
            raise TooLargeError(f"{told}. Select fewer series in --query, or a shorter range in brackets.")
        if answer.get("errorType") == "timeout":
            raise PassingError(f"{told}. Ask for less, or raise --query-timeout.")
        if status >= 500 or status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS):
            raise PassingError(f"{told}.")
        if answer.get("status") == "error":
            raise InputError(f"{told}. Correct --query.")
        raise InputError(f"{told}. Check that Prometheus' API is at {self._url}.")

    def _quoted(self, text: str) -> str:
        """A server's words, which may repeat the request's headers."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return " ".join(text.split())[:QUOTED_CHARACTERS].rstrip(".")


def _login() -> tuple[dict[str, str], list[str]]:
    """The headers that the environment asks for, and the texts that no message may hold."""
    token, user, password = (
        os.environ.get(f"SCANCP_PROMETHEUS_{name}", "") for name in ("TOKEN", "USER", "PASSWORD")
    )
    if (token and user) or (password and not user):
        raise InputError(f"the environment holds half a login, or two. {PROMETHEUS_LOGIN}")
    if token := token.strip():
        if not (token.isascii() and token.isprintable()):
            raise InputError("SCANCP_PROMETHEUS_TOKEN holds a character that no token has. Set it again.")
        return {"Authorization": f"Bearer {token}"}, [token]
    if user:
        pair = base64.b64encode(os.fsencode(f"{user}:{password}")).decode()
        return {"Authorization": f"Basic {pair}"}, [pair, *filter(None, [password])]
    return {}, []
