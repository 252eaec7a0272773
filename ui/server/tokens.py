"""Unguessable tokens for the objects that the browser fetches by URL.

Only weak references are kept, so a token is valid for as long as a session or a cache holds its object.
"""

import secrets
from typing import TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")
_RANDOM_BYTES = 12  # 96 bits are too many to guess
_by_token: WeakValueDictionary[str, object] = WeakValueDictionary()


def issue(thing: object) -> str:
    """Return a new token for this object."""
    token = secrets.token_urlsafe(_RANDOM_BYTES)
    _by_token[token] = thing
    return token


def find(token: str, kind: type[T]) -> T | None:
    """Return the object with this token, or None if it no longer exists or is not of type `kind`."""
    thing = _by_token.get(token)
    return thing if isinstance(thing, kind) else None
