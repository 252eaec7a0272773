"""A reference for small queues whose times are all exponential: their whole generator, solved directly."""

from collections import Counter

import numpy as np


class WholeGenerator:
    """A state is the server's mode, the number waiting, and the sorted sizes of the batches in service."""

    def __init__(self, model):
        self.model = model
        states = [("resting" if model.rests else "ready", 0, ())]
        moves = []
        for source, state in enumerate(states):
            for rate, target, counts in self._moves(*state):
                if target not in states:
                    states.append(target)
                moves.append((source, states.index(target), rate, counts))
        generator = np.zeros((len(states), len(states)))
        for source, target, rate, _ in moves:
            generator[source, target] += rate
            generator[source, source] -= rate
        generator[:, 0] = 1
        pi = np.linalg.solve(generator.T, np.eye(len(states))[0])

        flows = Counter()
        for source, _, rate, counts in moves:
            flows.update({name: pi[source] * rate * count for name, count in counts.items()})
        waiting, in_service, busy = pi @ np.array([(line, sum(sizes), len(sizes)) for _, line, sizes in states])
        admitted = flows["admitted"]
        self.found = np.array([flows[number] for number in range(model.capacity)]) / admitted
        self.measures = {
            "mean_number": waiting + in_service,
            "mean_waiting_number": waiting,
            "mean_wait": waiting / admitted,
            "mean_sojourn": (waiting + in_service) / admitted,
            "wait_probability": flows["delayed"] / admitted,
            "loss": 1 - admitted / model.arrivals.arrival_rate,
            "abandonment": flows["abandoned"] / model.arrivals.arrival_rate,
            "throughput": admitted - flows["abandoned"],
            "utilisation": busy / model.servers,
        }
        if model.servers == 1:
            self.measures["mean_busy_period"] = busy / flows["stops"]

    def _moves(self, mode, waiting, sizes):
        """Yield the rate of each move, the state to which it leads, and what it counts."""
        model = self.model
        number = waiting + sum(sizes)
        for size in model.arrivals.batch_sizes:
            admitted = min(size, model.capacity - number)
            target = self._decided(mode, waiting + admitted, sizes)
            counts = {"admitted": admitted, "delayed": min(admitted, target[1])}
            yield model.arrivals.D[size].item(), target, counts | dict.fromkeys(range(number, number + admitted), 1)
        for server in range(len(sizes)):
            target = self._decided(mode, waiting, sizes[:server] + sizes[server + 1 :])
            yield 1 / model.scaled_service.mean, target, {"stops": not target[2]}
        if model.patience and waiting:
            yield waiting / model.patience.mean, self._decided(mode, waiting - 1, sizes), {"abandoned": 1}
        if mode == "resting" and model.vacation and waiting >= model.threshold:
            yield 1 / model.vacation.mean, self._started(waiting), {}
        if mode == "setting up":
            yield 1 / model.setup.mean, self._decided("ready", waiting, ()), {}

    def _started(self, waiting):
        return ("setting up", waiting, ()) if self.model.setup else self._decided("ready", waiting, ())

    def _decided(self, mode, waiting, sizes):
        model = self.model
        if mode == "resting" and not model.vacation and waiting >= model.threshold:
            return self._started(waiting)
        while mode == "ready" and len(sizes) < model.servers and waiting >= model.scaled_batches.least:
            size = min(waiting, model.scaled_batches.most)
            sizes = tuple(sorted([*sizes, size]))
            waiting -= size
        if mode == "ready" and model.rests and not waiting and not sizes:
            mode = "resting"
        return mode, waiting, sizes
