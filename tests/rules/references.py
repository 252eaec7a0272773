"""Stationary distributions from plain Python, which share no code with the rules."""

import numpy as np

import engine


def rules(text):
    """Return the rules whose lines are parted by semicolons."""
    return engine.Rules(text.replace(";", "\n"))


def solved(text, method=None):
    return engine.solve(rules(text), method=method)


def generator(first, moves):
    """Return the states that are reached, and the dense generator. `moves(*state)` yields rates with their targets."""
    index = {first: 0}
    states = [first]
    entries = []
    for state in states:
        for rate, target in moves(*state):
            if rate and target != state:
                if target not in index:
                    index[target] = len(states)
                    states.append(target)
                entries.append((index[state], index[target], rate))
    Q = np.zeros((len(states), len(states)))
    for source, target, rate in entries:
        Q[source, target] += rate
    return np.array(states).T, Q - np.diag(Q.sum(axis=1))


def long_run(first, moves):
    """Return the states, with a row for each variable, and their probabilities."""
    states, Q = generator(first, moves)
    Q[:, 0] = 1
    return states, np.linalg.solve(Q.T, np.eye(1, len(Q))[0])


def birth_and_death(up, down, top):
    """Return the numbers from 0 to `top` and their probabilities, from the rates as functions of an array."""
    n = np.arange(top + 1.0)
    with np.errstate(divide="ignore"):
        steps = np.log(up(n[:-1]) / down(n[1:]) + 0 * n[1:]).astype(np.longdouble)
    logs = np.append(0, np.cumsum(steps))
    weights = np.exp(logs - logs.max())
    return n, (weights / weights.sum()).astype(float)
