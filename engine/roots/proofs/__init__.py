"""Zeros to any number of digits, each with a proof in ball arithmetic. Only a proof itself loads python-flint."""

from .certificates import Certificate, Certificates
from .certification import MOST_DIGITS, certify

__all__ = ["MOST_DIGITS", "Certificate", "Certificates", "certify"]
