"""A model packed into a URL: "1." and then its whole model file, deflated, in URL-safe Base64."""

import base64
import json
import zlib

from ..core import Model, ModelError, limits
from . import model_file

_PREFIX = "1."


def pack(model: Model) -> str | None:
    """Return a model as the value of a query parameter, or None if it is too large for a link."""
    return pack_data(model_file.to_dict(model))


def pack_data(data: object) -> str | None:
    """Return any JSON data as the value of a query parameter, or None if it is too large for a link."""
    text = json.dumps(data, separators=(",", ":")).encode()
    encoded = base64.urlsafe_b64encode(zlib.compress(text))
    packed = _PREFIX + encoded.decode().rstrip("=")
    fits = len(packed) <= limits.LINK_CHARACTERS and len(text) <= limits.LINK_UNPACKED_BYTES
    return packed if fits else None


def unpack(packed: str) -> Model:
    """Return the model that `pack` wrote."""
    return model_file.from_dict(unpack_data(packed))


def unpack_data(packed: str) -> object:
    """Return the JSON data that `pack_data` wrote."""
    if not packed.startswith(_PREFIX):
        raise ModelError("link", "is not in a format that this version of spectralq reads")
    if len(packed) > limits.LINK_CHARACTERS:
        raise ModelError("link", f"has {len(packed):,} characters; the limit is {limits.LINK_CHARACTERS:,}")
    inflater = zlib.decompressobj()
    try:
        deflated = base64.urlsafe_b64decode(packed.removeprefix(_PREFIX) + "===")
        text = inflater.decompress(deflated, limits.LINK_UNPACKED_BYTES + 1)
    except (ValueError, zlib.error):
        text = b""
    if len(text) > limits.LINK_UNPACKED_BYTES:
        raise ModelError("link", f"unpacks to more than the limit of {limits.LINK_UNPACKED_BYTES // 10**6} MB")
    if not text or not inflater.eof:
        raise ModelError("link", "is damaged or cut short; copy the whole address again")
    return model_file.parse_json(text)
