"""Tokens for kafka-python, fetched as librdkafka fetches its own (RFC 6749, section 4.4)."""

import base64
import json
import time
from collections.abc import Mapping
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

from kafka.net.sasl.oauth import AbstractTokenProvider

from ordstream.connectors.errors import ConnectorError

_WAIT_SECONDS = 5
_MOST_BYTES = 1 << 20
_KEPT_SHARE = 0.5
"""Of a token's life. A connection logs in again near its end, and must then get a new one."""


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, security: Mapping[str, str]) -> None:
        """Fetches the first token, so that wrong settings are refused before any broker is met."""
        self._settings = {
            name.removeprefix("sasl.oauthbearer."): value for name, value in security.items()
        }
        self._token, self._good_until = self._fetch()

    def token(self) -> str:
        """If this fails, so does the connection, which the client then tries again."""
        if time.monotonic() >= self._good_until:
            self._token, self._good_until = self._fetch()
        return self._token

    def extensions(self) -> dict[str, str]:
        pairs = filter(None, self._settings.get("extensions", "").split(","))
        return dict(pair.split("=", 1) for pair in pairs)

    def _fetch(self) -> tuple[str, float]:
        settings, url = self._settings, self._settings["token.endpoint.url"]
        form = {"grant_type": "client_credentials"}
        if "scope" in settings:
            form["scope"] = settings["scope"]
        request = Request(url, urlencode(form).encode(), {"Accept": "application/json"})
        login = base64.b64encode(f"{settings['client.id']}:{settings['client.secret']}".encode())
        request.add_unredirected_header("Authorization", f"Basic {login.decode()}")
        try:
            with urlopen(request, timeout=_WAIT_SECONDS) as response:
                answer = json.loads(response.read(_MOST_BYTES))
            life = float(answer.get("expires_in", 0))
            return str(answer["access_token"]), time.monotonic() + _KEPT_SHARE * life
        except HTTPError as error:
            cause = (
                f"it answers {error.code}. Check it, kafka_scope, and the client's id and secret "
                "in ORDSTREAM_KAFKA_USERNAME and ORDSTREAM_KAFKA_PASSWORD"
            )
        except (OSError, HTTPException) as error:
            cause = f"{getattr(error, 'reason', error)}. Check kafka_token_url"
        except (ValueError, KeyError, TypeError, AttributeError):
            cause = "its answer has no access_token. Check kafka_token_url"
        raise ConnectorError(f"cannot get a token from {url}: {cause}.")
