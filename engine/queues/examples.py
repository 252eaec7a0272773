"""The queues of the gallery."""

from ..arrivals.families import Bursts, OnOffSources, Poisson
from ..arrivals.matrices import MMPP
from ..arrivals.published import BirthDeathBatches, BurstCycle, CyclicLeaves, RandomSwitching, Ring
from ..arrivals.renewal import Renewal
from ..arrivals.superposition import Superposition
from ..core import Example
from ..service.correlated import SemiMarkov, ServiceMAP
from ..service.densities import Lognormal, Pareto
from ..service.discrete import Deterministic
from ..service.gamma import Erlang, Exponential
from ..service.phase_type import Hyperexponential
from .batching import BatchService
from .model import Queue

_NEWTON = "Nishimura and Harashima (2000)"
_DURAND_KERNER = "Nishimura, Tominaga and Shigeta (2006)"
_TWO_PHASES = MMPP([[-0.1, 0.1], [0.4, -0.4]], [0.5, 4])
_THREE_SOURCES = [_TWO_PHASES, MMPP([[-1, 1], [2, -2]], [0, 3]), MMPP([[-0.5, 0.5], [0.5, -0.5]], [1, 2])]
_VOICE = MMPP([[-1.5, 1.5], [2.8, -2.8]], [0, 50])
_MODEL_1 = CyclicLeaves(leaves=3, a=2, b=10)
_BURSTS = BurstCycle(bursts=3, batch=2, burst_rate=1, calm_rate=0.5, restart_rate=0.05)
_ALTERNATING = SemiMarkov([[0.1, 0.9], [0.7, 0.3]], [Exponential(0.5), Exponential(1)])
_FAST_AND_SLOW = ServiceMAP([[-5.0, 1], [0.2, -1.2]], [[3.8, 0.2], [0.1, 0.9]])


def _birth_death(title: str, m: int, printed_load: float, about: str) -> Example:
    """Build an example with the paper's mean service time, whose formula overstates the load."""
    mean_service = 2 * printed_load / (3 * (m + 1))
    return Example(lambda: Queue(BirthDeathBatches(m), Exponential(mean_service), name=title), about)


EXAMPLES: dict[str, Example] = {
    "model1": Example(
        lambda: Queue(_MODEL_1, Deterministic(), 0.5, name="Model 1: bursty batches"),
        f"Ten phases send batches of 1, 10 and 100. {_DURAND_KERNER}, Tables 1 and 2.",
    ),
    "model1-heavy": Example(
        lambda: Queue(_MODEL_1, Deterministic(), 0.95, name="Model 1 at load 0.95"),
        f"The same arrivals in heavy traffic. {_DURAND_KERNER}, Table 3.",
    ),
    "model1-large": Example(
        lambda: Queue(CyclicLeaves(leaves=10, a=1.1, b=2), Deterministic(), 0.5, name="Model 1 with 31 phases"),
        f"Ten leaves send batches of 1, 2, 4, …, 512. {_DURAND_KERNER}, Table 3.",
    ),
    "model2": Example(
        lambda: Queue(RandomSwitching(phases=10, seed=1), Deterministic(), 0.5, name="Model 2: random switching"),
        f"Batches of 1, 2, 4, …, 512, with random rates between the phases. {_DURAND_KERNER}, Table 4.",
    ),
    "mm1": Example(
        lambda: Queue(Poisson(1), Exponential(), 0.8, name="M/M/1"), "Poisson arrivals and exponential service."
    ),
    "md1": Example(
        lambda: Queue(Poisson(1), Deterministic(), 0.8, name="M/D/1"), "Poisson arrivals and constant service."
    ),
    "mmpp2": Example(
        lambda: Queue(_TWO_PHASES, Exponential(), 0.7, name="Two-phase MMPP"),
        "Long calm periods, and short bursts eight times as busy.",
    ),
    "heavy-tail": Example(
        lambda: Queue(_TWO_PHASES, Pareto(2.5), 0.6, name="MMPP with Pareto service"),
        "Rare, very long services give a power-law tail.",
    ),
    "ring": Example(
        lambda: Queue(Ring(phases=7, rate=1, step_rate=2), Exponential(0.5), name="Ring of 7 phases"),
        f"Poisson arrivals written as a MAP, with complex zeros. {_NEWTON}, Tables 1 and 2.",
    ),
    "ring15": Example(
        lambda: Queue(Ring(phases=15, rate=1, step_rate=2), Exponential(0.5), name="Ring of 15 phases"),
        f"The largest ring of {_NEWTON}, Figure 3.",
    ),
    "birth-death": _birth_death(
        "Birth–death, 11 phases", 10, 0.5, f"The rate wanders up and down; all zeros are real. {_NEWTON}, Table 3."
    ),
    "birth-death20": _birth_death(
        "Birth–death, 21 phases", 20, 0.99, f"Heavy traffic, with zeros from 0.8796 to 1. {_NEWTON}, Section 4."
    ),
    "birth-death50": _birth_death(
        "Birth–death, 51 phases", 50, 0.99, f"Fifty-one real zeros crowd between 0.93 and 1. {_NEWTON}, Table 4."
    ),
    "burst-cycle": Example(
        lambda: Queue(_BURSTS, Deterministic(0.5), name="Bursts of pairs"),
        f"Three batches of two, then a long calm period. {_NEWTON}, Table 5.",
    ),
    "semi-markov": Example(
        lambda: Queue(MMPP([[-0.2, 0.2], [0.05, -0.05]], [1, 0.1]), _ALTERNATING, name="Semi-Markov service"),
        f"Short and long services tend to alternate. {_NEWTON}, Table 6.",
    ),
    "service-map": Example(
        lambda: Queue(_TWO_PHASES, _FAST_AND_SLOW, 0.7, name="Service by a MAP"),
        "The server has fast periods and slow ones, which pause while it is idle.",
    ),
    "three-sources": Example(
        lambda: Queue(Superposition(_THREE_SOURCES), Deterministic(), 0.7, name="Three different sources"),
        "Each zero is a sum of three parts, one from each source.",
    ),
    "voice": Example(
        lambda: Queue(Superposition([(_VOICE, 100)]), Deterministic(), 0.85, name="100 voice sources"),
        "Each sends 50 packets a second while it talks. Lumped together, they have 101 phases.",
    ),
    "finite-buffer": Example(
        lambda: Queue(_TWO_PHASES, Erlang(2), 0.8, capacity=40, name="A finite buffer"),
        "A capacity of 40. Try a load above 1.",
    ),
    "call-centre": Example(
        lambda: Queue(MMPP([[-0.1, 0.1], [0.2, -0.2]], [4, 6]), Exponential(), 0.8, servers=20, name="Twenty servers"),
        "A call centre whose calls come in busier and quieter periods.",
    ),
    "web-service": Example(
        lambda: Queue(
            Bursts(400, 1.7, 0.5, 0.2), Lognormal(1.41, 0.035), servers=21, time_unit="s", name="A web service"
        ),
        "400 bursty requests a second take 35 ms on average, and 1% take over 200 ms. How many workers are needed?",
    ),
    "web-timeout": Example(
        lambda: Queue(
            Bursts(400, 1.7, 0.5, 0.2),
            Exponential(0.035),
            servers=18,
            patience=Deterministic(0.1),
            time_unit="s",
            name="Requests that time out",
        ),
        "A request that has waited 100 ms is dropped, which bounds the wait and turns the bursts into failures.",
    ),
    "impatient-callers": Example(
        lambda: Queue(
            Poisson(10 / 3),
            Exponential(3),
            servers=12,
            patience=Exponential(2),
            time_unit="min",
            name="Callers who hang up",
        ),
        "100 calls in 30 minutes take 3 minutes each, and callers hang up after about 2. This is Erlang's model A.",
    ),
    "network-link": Example(
        lambda: Queue(
            OnOffSources(50, 4000, 0.01, 0.02), Deterministic(12e-6), capacity=170, time_unit="s", name="A network link"
        ),
        "50 on-off sources of 48 Mbit/s send 1,500-byte packets over a 1 Gbit/s link with a 256 kB buffer.",
    ),
    "cold-start": Example(
        lambda: Queue(
            Bursts(2, 4, 10, 0.1),
            Erlang(4, 0.08),
            setup=Erlang(8, 0.9),
            time_unit="s",
            name="A server with a cold start",
        ),
        "A function stops whenever it is idle, and takes about 900 ms to start again. A request itself takes 80 ms.",
    ),
    "batched-inference": Example(
        lambda: Queue(
            Poisson(500),
            Deterministic(0.012),
            batch_service=BatchService(most=16, time_per_customer=0.0008),
            time_unit="s",
            name="Batched inference",
        ),
        "An accelerator takes up to 16 of 500 requests a second at once. A batch takes 12 ms, plus 0.8 ms for each.",
    ),
    "mixed-jobs": Example(
        lambda: Queue(_TWO_PHASES, Hyperexponential([0.8, 0.2], [2, 0.4]), 0.7, servers=4, name="Short and long jobs"),
        "Four servers share jobs of which one in five takes five times as long.",
    ),
    "periodic": Example(
        lambda: Queue(Renewal(Deterministic(40)), Exponential(30), time_unit="ms", name="Periodic traffic"),
        "A frame comes every 40 ms, and takes 30 ms on average. Poisson frames would wait 2.5 times as long.",
    ),
}
