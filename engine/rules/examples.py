"""The rules of the gallery. Each is a model of a first course, or a question that engineers ask, to start from."""

from inspect import cleandoc

from ..core import Example
from .model import Rules


def _example(name: str, about: str, text: str) -> Example:
    return Example(lambda: Rules(cleandoc(text), name=f"Rules: {name}"), about)


EXAMPLES = {
    "machine-repair": _example(
        "machine repair",
        "Five machines fail and wait for a repairer. How many repairers are cheapest?",
        """
        c = 2 from 1 to 5 by 1  # repairers
        life = 10 from 1 to 40  # mean time to fail
        state down in 0..5  # broken machines
        working = 5 - down
        fail: down -> down + 1 at working / life
        repair: down -> down - 1 at min(down, c) / 4
        measure cost = 60*down + 15*c
        """,
    ),
    "engset": _example(
        "Engset's loss system",
        "With few callers, a call finds the lines busy less often than an observer does.",
        """
        callers = 10 from 2 to 30 by 1
        lines = 4 from 1 to 12 by 1
        a = 0.3 from 0.05 to 1  # calls of an idle caller
        state busy in 0..lines
        calls = max(callers - busy, 0) * a
        connect: busy -> busy + 1 at calls
        hang_up: busy -> busy - 1 at busy
        measure all_busy = busy == lines
        measure lost = calls * all_busy  # per unit time
        """,
    ),
    "balking": _example(
        "balking",
        "The longer the queue, the fewer join it, so it is stable at any arrival rate.",
        """
        lambda = 2 from 0.2 to 6  # arrival rate
        mu = 1 from 0.5 to 3  # service rate
        state n in 0..  # customers; no upper end
        joins = 1 / (n + 1)  # the share who join
        join: n -> n + 1 at lambda * joins
        serve: n -> n - 1 at mu
        measure balk = 1 - joins
        """,
    ),
    "unequal-servers": _example(
        "unequal servers",
        "A fast server and a slow one. At a light load, the slow one makes things worse.",
        """
        lambda = 0.8 from 0.05 to 1.2
        mu = 0.25 from 0.05 to 1  # of the slow server
        state n in 0..  # waiting, or at the fast server
        state slow in 0..1  # 1 if it is busy
        spills = n > 0 and slow == 0
        arrive: n -> n + 1 at lambda if not spills
        arrive: slow -> 1 at lambda if spills
        by_fast: n -> n - 1 at 1
        by_slow: n -> n - 1 at mu*slow if n > 1
        by_slow: slow -> 0 at mu*slow if n <= 1
        measure L = n + slow
        """,
    ),
    "breakdowns": _example(
        "servers that break down",
        "The example of Mitrani and Chakka's spectral expansion: servers fail and are repaired.",
        """
        lambda = 1.2 from 0.1 to 3  # arrival rate
        c = 2 from 1 to 6 by 1  # servers
        outage = 5 from 0.5 to 20  # mean repair time
        state n in 0..  # customers
        state down in 0..c  # broken servers
        arrive: n -> n + 1 at lambda
        serve: n -> n - 1 at min(n, c - down)
        fail: down -> down + 1 at (c - down) / 40
        repair: down -> down - 1 at down / outage
        measure response = n / lambda  # Little's law
        """,
    ),
    "setup-times": _example(
        "servers with setup times",
        "Idle servers are switched off, and each waiting customer starts one up.",
        """
        lambda = 1.5 from 0.1 to 4  # arrival rate
        c = 3 from 1 to 12 by 1  # servers
        setup = 4 from 0.1 to 20  # its mean time
        state n in 0..  # customers
        state on in 0..c  # servers at work
        starting = min(n, c) - on
        arrive: n -> n + 1 at lambda
        start: on -> on + 1 at starting / setup
        serve: n -> n - 1, on -> min(on, n - 1) at on
        measure response = n / lambda  # Little's law
        measure power = on + starting
        """,
    ),
    "retrials": _example(
        "retrials",
        "A caller who finds the server busy joins an orbit, and tries again later.",
        """
        lambda = 0.6 from 0.1 to 0.95  # new calls
        theta = 0.5 from 0.05 to 5  # retry rate of each
        state orbit in 0..  # callers who will retry
        state busy in 0..1
        call: busy -> 1 at lambda if not busy
        blocked: orbit -> orbit + 1 at lambda if busy
        retry: orbit -> orbit - 1, busy -> busy + 1 at orbit*theta
        serve: busy -> busy - 1 at 1
        measure wait = orbit / lambda  # Little's law
        """,
    ),
    "shortest-queue": _example(
        "join the shortest queue",
        "A load balancer sends each arrival to the shorter of two queues.",
        """
        lambda = 1.4 from 0.2 to 1.8  # arrival rate
        state a in 0..  # the first queue
        state b in 0..  # the second
        to_a = (a < b) + (a == b) / 2  # a coin breaks ties
        arrive: a -> a + 1 at lambda * to_a
        arrive: b -> b + 1 at lambda * (1 - to_a)
        serve: a -> a - 1 at 1
        serve: b -> b - 1 at 1
        measure response = (a + b) / lambda
        """,
    ),
    "tandem": _example(
        "a tandem with blocking",
        "The first station stops while the second is full, which lowers the load that both can carry.",
        """
        lambda = 0.5 from 0.1 to 0.9  # arrival rate
        room = 2 from 1 to 10 by 1  # at the second station
        state first in 0..
        state second in 0..room
        arrive: first -> first + 1 at lambda
        pass: first -> first - 1, second -> second + 1 at 1
        leave: second -> second - 1 at 1
        measure blocked = first > 0 and second == room
        measure response = (first + second) / lambda
        """,
    ),
    "closed-loop": _example(
        "a closed loop of users",
        "A load test: each user thinks, then visits an application server and a database.",
        """
        users = 12 from 1 to 60 by 1
        think = 5 from 0.5 to 20  # mean time
        state app in 0..users
        state db in 0..users
        thinking = users - app - db
        request: app -> app + 1 at thinking / think
        query: app -> app - 1, db -> db + 1 at 3
        reply: db -> db - 1 at 4
        measure in_progress = app + db
        """,
    ),
    "retry-storm": _example(
        "a retry storm",
        "Late requests are still served, and are also sent again, so a long queue feeds itself.",
        """
        lambda = 0.65 from 0.3 to 0.95  # new requests
        again = 0.5 from 0 to 0.7  # late ones that retry
        room = 40 from 5 to 60 by 1  # the queue's limit
        state n in 0..room  # at the server
        state r in 0..  # waiting to retry
        late = n >= min(10, room)  # it will time out
        back = again * late
        m = min(n + 1, room)  # n after an arrival
        arrive: n -> m at lambda * (1 - back)
        arrive: n -> m, r -> r + 1 at lambda * back
        retry: n -> m, r -> r - 1 at r * (1 - back)
        retry: n -> m at r * back
        serve: n -> n - 1 at 1
        measure in_time = (1 + r / lambda) * (not late)
        """,
    ),
}
