"""The whole generators of queues with rests or batches and exponential times, as references that share no method."""

import numpy as np
import scipy

from engine.numerics.markov import stationary


def chain(first, moves):
    """Return the states that can be reached from the first, and their generator. `moves` yields states with rates."""
    index = {first: 0}
    entries = []
    waiting = [first]
    while waiting:
        state = waiting.pop()
        for target, rate in moves(state):
            if rate and target != state:
                if target not in index:
                    index[target] = len(index)
                    waiting.append(target)
                entries.append((index[state], index[target], rate))
    rows, columns, rates = zip(*entries, strict=True)
    Q = scipy.sparse.coo_matrix((rates, (rows, columns)), shape=(len(index), len(index))).toarray()
    return list(index), Q - np.diag(Q.sum(axis=1))


def arrivals_from(model, phase):
    """Yield the size, the next phase and the rate of each transition of the arrivals."""
    for size, D in model.arrivals.D.items():
        for following, rate in enumerate(D[phase]):
            if rate > 0:
                yield size, following, rate


class Resting:
    """A state is the number present, the phase, and what the server does."""

    def __init__(self, model, top):
        self.model = model
        self.top = top
        self.states, Q = chain((0, 0, "dormant"), self.moves)
        self.pi = stationary(Q)

    def started(self, number):
        if number < self.model.threshold:
            return "dormant"
        return "setup" if self.model.setup else "serving"

    def after_arrival(self, number, doing):
        return self.started(number) if doing == "dormant" and not self.model.vacation else doing

    def moves(self, state):
        number, phase, doing = state
        for size, following, rate in arrivals_from(self.model, phase):
            present = min(number + size, self.top)
            yield (present, following, self.after_arrival(present, doing)), rate
        if doing == "serving":
            yield (number - 1, phase, "serving" if number > 1 else "dormant"), 1 / self.model.law.mean
        elif doing == "setup":
            yield (number, phase, "serving"), 1 / self.model.setup.mean
        elif self.model.vacation:
            yield (number, phase, self.started(number)), 1 / self.model.vacation.mean

    def masses(self):
        return np.bincount([number for number, _, _ in self.states], self.pi)

    def wait_tail(self, times):
        """Follow one customer, by those ahead of it and, while the server is dormant, the number present."""
        threshold = self.model.threshold

        def tagged(ahead, number, phase, doing):
            if doing == "serving" and not ahead:
                return "served"
            return (ahead, min(number, threshold), phase, doing) if doing == "dormant" else (ahead, threshold, 0, doing)

        def moves(state):
            if state == "arriving":
                for (number, phase, doing), share in zip(self.states, self.pi, strict=True):
                    for size, following, rate in arrivals_from(self.model, phase):
                        after = self.after_arrival(number + size, doing)
                        for ahead in range(number, number + size):
                            yield tagged(ahead, number + size, following, after), share * rate
            elif state != "served":
                ahead, *rest = state
                for (number, phase, doing), rate in self.moves(tuple(rest)):
                    has_left = rest[2] == "serving" and number < threshold
                    yield tagged(ahead - has_left, number, phase, "serving" if has_left else doing), rate

        return absorption_tail(moves, times)


def absorption_tail(moves, times):
    """Return the probability of not being "served" at each time, after starting as "arriving" leads."""
    states, Q = chain("arriving", moves)
    start = Q[0, 1:] / -Q[0, 0]
    unserved = np.array([state != "served" for state in states[1:]])
    return np.array([start @ scipy.linalg.expm(Q[1:, 1:] * t) @ unserved for t in times])


class Batching:
    """A state is the number waiting, the phase, and the size of the batch in service."""

    def __init__(self, model, top):
        self.model = model
        self.top = top
        self.states, Q = chain((0, 0, 0), self.moves)
        self.pi = stationary(Q)

    def with_free_server(self, waiting, phase):
        rule = self.model.batch_service
        taken = min(waiting, rule.most) if waiting >= rule.least else 0
        return waiting - taken, phase, taken

    def moves(self, state):
        waiting, phase, serving = state
        for size, following, rate in arrivals_from(self.model, phase):
            more = min(waiting + size, self.top)
            yield (more, following, serving) if serving else self.with_free_server(more, following), rate
        if serving:
            yield self.with_free_server(waiting, phase), 1 / self.model.law.mean

    def masses(self):
        return np.bincount([waiting + serving for waiting, _, serving in self.states], self.pi)

    def wait_tail(self, times):
        """With a least batch of 1, a customer waits for a number of services that is known on arrival."""
        most = self.model.batch_service.most
        shares = np.zeros(self.top + 100)
        for (waiting, phase, serving), share in zip(self.states, self.pi, strict=True):
            for size, _, rate in arrivals_from(self.model, phase):
                np.add.at(shares, np.arange(waiting, waiting + size) // most + bool(serving), share * rate)
        services = np.arange(1, len(shares))
        tails = scipy.special.gammaincc(services, np.array(times)[:, None] / self.model.law.mean)
        return tails @ shares[1:] / shares.sum()
