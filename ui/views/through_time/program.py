"""The Python program of the Through time page, which prints its headlines and the mean that it plots."""

from engine.core import TIME, Array, symbol
from engine.transients import RECOVERED, Scenario
from ui.views import programs

from .headlines import Findings

_EXACT_ENTRY = ["k = np.flatnonzero(excess > 0)[-1]"]
_SIMULATED_ENTRY = [
    'half_widths = (course.intervals["mean_number"][1] - course.mean_number)[after]',
    "k = np.append(np.flatnonzero(excess > half_widths), excess.argmax()).max()",
    "k += np.argmax(excess[k:] <= 0) - 1",
]


def lines(found: Findings, plotted: Array, *, exact: bool, has_own_arrivals: bool) -> list[str]:
    """Return the program. The plot is `exact` or not, and `has_own_arrivals` if they are not those of the sidebar."""
    scenario = found.scenario
    traffic = list(zip(scenario.traffic.starts, scenario.traffic.factors, strict=True))
    code = [programs.NUMPY]
    if has_own_arrivals:
        matrices = {int(size): matrix.tolist() for size, matrix in scenario.model.arrivals.D.items()}
        code.append(f"model = model.replace(arrivals=engine.BMAP({matrices!r}))  # without the log's cycle")
    code.append(f"traffic = {traffic!r}")
    if scenario.origin:
        code.append(f"# The day begins at time {scenario.origin!r}, after others like it.")
    code += _following("course", scenario, found.course.times, exact=found.course.exact)
    numbers = _peaks(found) | _unserved(found)
    if found.level:
        code += [*_stationary(scenario), "level = stationary.at_any_time.mean()"]
    if found.recovered is not None:
        code += _recovery(found)
        unit = symbol(TIME, scenario.model.time_unit) or "units of time"
        numbers[f"Time to recover ({unit})"] = f"recovered - {scenario.traffic.starts[-1]!r}"
    code += programs.printing(numbers)
    if found.is_day:
        return code + programs.printing({"Mean number": "course.mean_number"})
    code += _following("plotted", scenario, plotted, exact=exact)
    return code + programs.printing({"Mean number": "plotted.mean_number"})


def _following(name: str, scenario: Scenario, times: Array, *, exact: bool) -> list[str]:
    start = "stationary" if scenario.backlog is None else scenario.backlog
    call = f"engine.transient(model, times, start={start!r}, traffic=traffic, exact={exact})"
    return [f"times = {times.tolist()!r}", f"{name} = {call}"]


def _stationary(scenario: Scenario) -> list[str]:
    factor = scenario.traffic.factors[-1]
    if factor == 1:
        return ["stationary = engine.solve(model)"]
    return [
        f"arrivals = engine.BMAP({{k: {factor!r} * D for k, D in model.arrivals.D.items()}})",
        "stationary = engine.solve(model.replace(arrivals=arrivals, service=model.scaled_service, load=None))",
    ]


def _peaks(found: Findings) -> dict[str, str]:
    if found.is_overloaded:
        return {}
    mean = "level" if found.last_mean else "course.mean_number.max()"
    high = "stationary.at_any_time.ppf(0.95)" if found.last_percentile else "course.number_percentile(95).max()"
    return {"Peak of the mean number": mean, "Peak of the 95th percentile": high}


def _unserved(found: Findings) -> dict[str, str]:
    def count(name: str) -> str:
        if found.recovered is not None:
            return f"np.interp(recovered, course.times, course.{name})"
        if found.scenario.origin:
            return f"course.{name}[-1] - course.{name}[0]"
        return f"course.{name}[-1]"

    return {"Customers lost": count("lost"), "Customers who abandon": count("abandoned")}


def _recovery(found: Findings) -> list[str]:
    last = found.scenario.traffic.starts[-1]
    if found.recovered == last:
        return [f"recovered = {last!r}  # the mean stays near its stationary value from the last change on"]
    return [
        f"after = course.times >= {last!r}",
        f"excess = abs(course.mean_number[after] - level) - {RECOVERED!r} * level",
        *(_EXACT_ENTRY if found.course.exact else _SIMULATED_ENTRY),
        "recovered = np.interp(0, -excess[k : k + 2], course.times[after][k : k + 2])",
    ]
