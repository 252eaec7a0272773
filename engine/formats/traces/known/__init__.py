"""The formats of log whose meaning is in their documentation. Where several match a file, the first is taken."""

from . import amazon, applications, load_tests, monitoring, web_servers
from .declaration import ENDS, STARTS, Duration, Field, Format, Stamp

FORMATS = (*amazon.FORMATS, *web_servers.FORMATS, *load_tests.FORMATS, *monitoring.FORMATS, *applications.FORMATS)
