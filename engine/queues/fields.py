"""The declarations of a queue's fields."""

from ..arrivals.base import ANY_ARRIVALS
from ..core import Nested, OneKind, limits
from ..core.fields import Field, OneOf, Positive, Whole
from ..core.units import SECONDS
from ..service.base import Service, ServiceLaw
from .batching import BatchService

_LAW = Nested(ServiceLaw, "a law, such as Exponential(2)")

ARRIVALS = Field("Arrivals", ANY_ARRIVALS, example={"type": "poisson", "rate": 0.5})
SERVICE = Field("Service", Nested(Service, "a law, such as Exponential()"), example={"type": "exponential"})
LOAD = Field(
    "Load ρ",
    Positive(),
    help="Arrival rate × mean service time / servers. Setting it changes the mean service time, and not the "
    "arrivals. With a capacity or patience it may exceed 1.",
    is_speed=True,
    question="Highest load",
    is_feature=False,
)
SERVERS = Field("Servers", Whole(1, limits.SERVERS), sets_load=True, question="Fewest servers", lowers="everything")
CAPACITY = Field(
    "Capacity",
    Whole(1, limits.CAPACITY),
    help="The most customers in the system, including those in service. A batch is cut to fit.",
    question="Smallest buffer",
    lowers="loss",
)
PATIENCE = Field(
    "Patience",
    _LAW,
    help="A customer whose service has not begun after this time leaves. A constant patience is a timeout.",
)
THRESHOLD = Field(
    "Threshold",
    Whole(1, limits.THRESHOLD),
    help="A server that has emptied the system starts again only when so many are present.",
    example=1,
    question="Highest threshold",
    usual_range=(1, 20),
)
VACATION = Field(
    "Vacation",
    _LAW,
    help="A server that has emptied the system takes one vacation after another, and looks at the queue only at the "
    "end of each.",
)
SETUP = Field("Setup", _LAW, help="Once the server has decided to start, it needs this time before the first service.")
BATCH_SERVICE = Field(
    "Batch service",
    OneKind(BatchService, "a rule, such as BatchService(most=8)"),
    help="A server takes several customers at once, and they leave together.",
)
TIME_UNIT = Field("Unit of time", OneOf(tuple(SECONDS)), is_feature=False)
