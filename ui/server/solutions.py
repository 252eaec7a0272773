"""Solutions as the pages see them. Each read of one is done in the server if it is quick, or else in a worker.

A solution computes its results when they are first read, so it cannot be sent from one process to another. It stays in
the worker that began it, and the page holds a proxy that sends the names and arguments of what it reads.
"""

import pickle
from contextlib import suppress
from functools import lru_cache, partial, reduce
from typing import Any, TypeVar, cast

from engine.core import Model, Solution, TooSlowError
from engine.distributions import Distribution
from engine.routes import lazy_solution

from . import workers

S = TypeVar("S", bound=Solution)
Call = tuple[tuple[Any, ...], dict[str, Any]]  # the arguments and the options of a method
_STAYS = ...  # stands for a result that stays where it is: a distribution, or a method


class _Source:
    """Where one model's solution is. Once any read has been too slow for the server, all go to a worker."""

    def __init__(self, model: Model, forecast: float, method: str | None) -> None:
        self.model = model
        self.local = lazy_solution(model, method)
        self._forecast = forecast
        self._method = method
        self._pickled = b""

    def read(self, path: tuple[str, ...], call: Call | None) -> Any:
        if not self._pickled:
            with suppress(TooSlowError, MemoryError):
                return workers.run_here(partial(_read, self.local, path, call), self._forecast)
            self._pickled = pickle.dumps((self.model, self._method))
        read_there = partial(_read_in_worker, self._pickled, path, call)
        return workers.run_in_worker(read_there, key=hash(self._pickled))


class Proxy:
    """Stands for a solution, or for the distribution or method at a `path` of attributes within it."""

    def __init__(self, source: _Source, path: tuple[str, ...] = ()) -> None:
        self._source = source
        self._path = path
        self.model = source.model

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        path = (*self._path, name)
        value = self._source.read(path, None)
        if value is _STAYS:
            value = Proxy(self._source, path)
        return vars(self).setdefault(name, value)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._source.read(self._path, (arguments, options))


def proxy(model: Model, forecast: float, method: str | None = None) -> Solution:
    """Return a proxy for the model's solution, of which nothing is computed yet."""
    return cast(Solution, Proxy(_Source(model, forecast, method)))


def in_this_process(solution: S) -> S:
    """Return the server's own copy of a proxy's solution, for a caller that limits the time of its reads itself."""
    source = cast(Proxy, solution)._source
    return cast(S, source.local)


def _read(solution: Solution, path: tuple[str, ...], call: Call | None) -> Any:
    value: Any = reduce(getattr, path, solution)
    if call:
        arguments, options = call
        return value(*arguments, **options)
    if callable(value) or isinstance(value, Distribution):
        return _STAYS
    return value


def _read_in_worker(pickled: bytes, path: tuple[str, ...], call: Call | None) -> Any:
    return _read(_kept(pickled), path, call)


@lru_cache(maxsize=2)  # a page may show a queue beside its Poisson counterpart
def _kept(pickled: bytes) -> Solution:
    model: Model
    model, method = pickle.loads(pickled)
    return lazy_solution(model, method)
