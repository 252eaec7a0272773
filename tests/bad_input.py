"""Bad model files, each with the message that it must get wherever it is opened."""

import json


def queue(arrivals=None, service=None, **more):
    arrivals = arrivals or {"type": "poisson", "rate": 1}
    service = service or {"type": "exponential", "mean": 0.1}
    return json.dumps({"format": 1, "kind": "queue", "arrivals": arrivals, "service": service} | more)


def bmap(**D):
    return queue({"type": "bmap", "D": {size.removeprefix("D"): matrix for size, matrix in D.items()}})


def mmpp(Q, rates):
    return queue({"type": "mmpp", "Q": Q, "rates": rates})


def law(kind, **fields):
    return queue(service={"type": kind, **fields}, load=0.5)


def chain(kind, **fields):
    return json.dumps({"format": 1, "kind": kind} | fields)


EXPONENTIAL = {"type": "exponential"}
ON_OFF = {"type": "mmpp", "Q": [[-1, 1], [1, -1]], "rates": [0, 1]}

CASES = {
    "unit": (queue(time_unit="seconds"), "time_unit: must be one of us, ms, s, min, h, d"),
    "correlated patience": (
        queue(patience={"type": "map", "S0": [[-9]], "S1": [[9]]}),
        "patience.type: 'map' is not supported",
    ),
    "room and servers": (queue(servers=3, capacity=2), "capacity: .*cannot be less than the 3 servers"),
    "half a server": (queue(servers=1.5), "servers: must be a whole number"),
    "too few modes": (law("semi_markov", P=[[0, 1], [1, 0]], modes=[EXPONENTIAL]), "service.modes: has 1 entry"),
    "bad mode": (law("semi_markov", P=[[1]], modes=[{"type": "gamma"}]), r"service.modes\[1\].scv: is missing"),
    "mode chances": (
        law("semi_markov", P=[[0.5, 0.4], [0, 1]], modes=[EXPONENTIAL] * 2),
        "service.P: row 1 of P sums to 0.9",
    ),
    "modes in step": (
        queue(
            {"type": "bmap", "D": {"0": [[-1]], "2": [[1]]}},
            {"type": "semi_markov", "P": [[0, 1], [1, 0]], "modes": [EXPONENTIAL] * 2},
            load=0.5,
        ),
        "service: .*keeps in step",
    ),
    "endless map": (law("map", S0=[[-1, 1], [0, 0]], S1=[[0, 0], [0, 0]]), "service.S1: service never ends"),
    "no sources": (queue({"type": "superposition", "sources": []}), "arrivals.sources: must be a list of one or more"),
    "bad count": (
        queue({"type": "superposition", "sources": [ON_OFF | {"count": 0}]}),
        r"sources\[1\].count: must be at least 1",
    ),
    "many sources": (
        queue({"type": "superposition", "sources": [ON_OFF | {"count": 10**6}]}),
        "even lumped, they have 1,000,001",
    ),
    "upward drift": (
        chain("mg1_type", A=[[[0.3]], [[0.2]], [[0.5]]], B=[[[1]]]),
        r"A: the chain is unstable: its drift is \+0.2 ",
    ),
    "zero drift": (
        chain("gm1_type", A=[[[1]], [[-2]], [[1]]], B=[[[-1]], [[1]]]),
        r"drift is \+0 .*A\[0\] is the block that goes up",
    ),
    "block sums": (chain("mg1_type", A=[[[0.6]], [[0.2]], [[0.1]]], B=[[[1]]]), "A: row 1 .*sums to 0.9, not to one"),
    "block shape": (chain("mg1_type", A=[[[0.6]], [[0.2, 0.2]]], B=[[[1]]]), r"A\[1\]: must be 1 × 1"),
    "missing fall": (chain("gm1_type", A=[[[1]], [[-3]], [[2]]], B=[[[-1]]]), r"B\[1\]: is missing"),
    "P and Q": (chain("chain", P=[[1]], Q=[[0]]), "either P"),
    "two chains": (chain("chain", P=[[1, 0], [0, 1]]), r"P: the states form 2 closed classes"),
    "unstable load": (queue(load=1.0), "load: the queue is unstable"),
    "unstable rates": (queue({"type": "poisson", "rate": 12}), "load: .*unstable.*12 × mean service time 0.1 = 1.2"),
    "zero load": (queue(load=0), "load: must be positive"),
    "load as text": (queue(load="0.5"), "load: must be a number, not the text '0.5'"),
    "load as truth": (queue(load=True), "load: must be a number"),
    "negative rate": (queue({"type": "poisson", "rate": -1}), "arrivals.rate: cannot be negative"),
    "negative entry": (bmap(D0=[[-1, -1], [1, -2]], D1=[[2, 0], [0, 1]]), r"D\[0\]: row 1, column 2 is negative"),
    "negative batch rate": (bmap(D0=[[1]], D1=[[-1]]), r"arrivals.D\[1\]: row 1, column 1 is negative"),
    "negative mmpp rate": (mmpp([[-1, 1], [1, -1]], [1, -2]), "arrivals.rates: entry 2 is negative"),
    "row sum": (
        bmap(D0=[[-3, 1], [1, -2]], D1=[[1.5, 0], [0, 1]]),
        "arrivals.D: row 1 .* sums to -0.5.* -2.5 in D.0. would",
    ),
    "transposed": (mmpp([[-1, 2], [1, -2]], [1, 2]), "arrivals.Q: row 1 .*columns do sum to zero"),
    "closed classes": (
        mmpp([[-1, 1, 0], [1, -1, 0], [0, 0, 0]], [1, 2, 3]),
        r"arrivals.Q: .*2 closed classes \(phases 1 and 2; phase 3\)",
    ),
    "NaN": (mmpp([[-1, float("nan")], [1, -1]], [1, 2]), "arrivals.Q: row 1, column 2 .*NaN"),
    "infinity": (queue({"type": "poisson", "rate": float("inf")}), "arrivals.rate: .*infinity"),
    "huge integer": (queue({"type": "poisson", "rate": 10**400}), "arrivals.rate: .*infinity"),
    "not square": (mmpp([[-1, 1, 0], [1, -1, 0]], [1, 2]), "arrivals.Q: must be square"),
    "ragged": (mmpp([[-1, 1], [0]], [1, 2]), "arrivals.Q: .*row 2 has 1 entry"),
    "flat": (mmpp([1, 2], [1, 2]), "arrivals.Q: must be a matrix"),
    "sizes differ": (bmap(D0=[[-1]], D1=[[1, 0], [0, 1]]), r"arrivals.D\[1\]: is 2 × 2, but D\[0\] is 1 × 1"),
    "too few rates": (mmpp([[-1, 1], [1, -1]], [1]), "arrivals.rates: has 1 entry"),
    "no D0": (bmap(D1=[[1]]), "arrivals.D: has no matrix for batch size 0"),
    "batch size": (bmap(D0=[[-1]], Dx=[[1]]), "arrivals.D: each key is a batch size"),
    "batch size twice": (bmap(D0=[[-2]], D1=[[1]], D01=[[1]]), "batch size 1 is listed twice"),
    "batch too large": (bmap(D0=[[-1]], D100001=[[1]]), "arrivals.D: .*at most 100000"),
    "no arrivals": (bmap(D0=[[-1, 1], [1, -1]]), "arrivals.D: there are no arrivals at all"),
    "no rate": (queue({"type": "poisson", "rate": 0}), "arrivals.rate: .*no arrivals at all"),
    "arrivals die out": (mmpp([[-1, 1], [0, 0]], [1, 0]), "arrivals.rates: .*no arrivals in the long run.*phase 2"),
    "family too large": (queue({"type": "cyclic_leaves", "leaves": 9, "a": 2, "b": 10}), "arrivals.b: .*limit"),
    "infinite mean": (law("pareto", shape=1), "service.shape: must be above 1"),
    "half a stage": (law("erlang", phases=2.5), "service.phases: must be a whole number"),
    "empty range": (law("uniform", low=2, high=1), "service.high: must be above low"),
    "probabilities": (law("discrete", values=[1, 2], probabilities=[0.5, 0.6]), "service.probabilities: .*1.1"),
    "no service": (law("discrete", values=[0], probabilities=[1]), "service.values: the mean service time is 0"),
    "continue": (law("coxian", rates=[1, 2], **{"continue": [1.5]}), "service.continue: entry 1 is 1.5"),
    "endless service": (law("phase_type", alpha=[1, 0], S=[[-1, 1], [1, -1]]), "service.S: it never ends"),
    "missing key": (law("gamma"), "service.scv: is missing"),
    "misspelt key": (queue(laod=0.5), 'laod: is not a key of queue. Did you mean "load"'),
    "misspelt type": (law("exponental"), 'service.type: .*Did you mean "exponential"'),
    "fluid rates": (chain("fluid", Q=[[-1, 1], [1, -1]], rates=[1]), "rates: .*the size of Q"),
    "still fluid": (chain("fluid", Q=[[-1, 1], [1, -1]], rates=[0, 0]), "rates: are all zero"),
    "fluid noise": (chain("fluid", Q=[[0]], rates=[-1], noise=-1), "noise: cannot be negative"),
    "no tank": (chain("fluid", Q=[[0]], rates=[-1], capacity=0), "capacity: must be positive"),
    "later format": (queue(format=2), "format: is 2"),
    "broken JSON": (queue()[:-1], "not valid JSON at line 1, column .*ends too soon"),
    "trailing comma": ('{"format": 1,\n}', "not valid JSON .*no comma before a closing bracket"),
    "repeated key": (queue()[:-1] + ', "format": 1}', "format: is given twice"),
    "not an object": ("[1, 2]", "a model is a JSON object"),
    "deep nesting": ("[" * 100_000, "nested too deeply"),
    "empty": ("", "the file is empty"),
}
