"""The Chains page for a chain that is described by rules."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import ModelError, Rules, SolverError
from engine.core import RATE, Array, Estimate, Moment
from engine.roots import Disc
from engine.rules import RulesSolution
from ui.components import answers, diagram, layout, sharing, tables, text
from ui.components.editors.rules import complaint
from ui.components.figures.rules import distribution_figure
from ui.components.figures.style import Figure
from ui.components.figures.zeros import zeros_figure
from ui.server import preview, work
from ui.state import navigation, session
from ui.views import programs

Cards = dict[str, tuple[str, str, str]]  # the value, the meaning and the line beneath, by the label
_HEIGHT = 250
_ZEROS_HEIGHT = 340
_MOST_CARDS = 9  # further means are in the table only
_FIGURES_IN_A_ROW = 3
_WHOLE_RANGE = 60  # a variable with no more values than this is plotted over all of them
_PLOTTED_TAIL = 1e-3  # any other is plotted until each tail falls to this
_MOST_POINTS = 400
_SHOWN_ERROR = 5e-5  # relative; a smaller error does not affect the four digits that are shown


class _Plotted(NamedTuple):
    """The values of a variable that are plotted, the step between them, and their probabilities."""

    values: Array
    stride: int
    masses: Estimate


def editor() -> DeltaGenerator:
    """Show the text with any fault in it, and return the place beside it."""
    left, right = st.columns([1.1, 1], gap="medium")
    fault = session.problems("chain").get("blocks")
    with left, st.container(key="rules", gap="xsmall"):
        _text_box()
        if fault:
            session.CHAIN.rules.complain(fault, "Until that is mended, any answers are those of the last valid rules.")
        else:
            st.caption("Edit the rules, then press Ctrl+Enter or click elsewhere.")
            _note_unused(st.session_state.chain)
    return right


def _text_box() -> None:
    """Show the text under a key of its own. The browser empties a box that moves between the page and the sidebar."""
    rules = session.CHAIN.rules
    tied = rules.tied("text", rules.text("text"), key=rules.key("text_in_page"))
    st.text_area("Rules", height="content", label_visibility="collapsed", **tied)


def show(model: Rules, beside_text: DeltaGenerator) -> None:
    """Show the answers beside the text, and then the diagram, the distributions and how they were found."""
    _offer_program(model)
    _answers(model, beside_text)
    preview.follow_parameters(model, partial(_frame, corner=diagram.window(model)))


def _note_unused(model: Rules) -> None:
    """Point out the names that do nothing, which were probably meant as measures."""
    unused = model.program.unused
    if unused:
        names = text.literal(", ".join(unused))
        example = text.literal(f"measure {unused[0]} = …")
        st.caption(f"Nothing uses **{names}**. To see a mean, begin its line with “measure”, as in: {example}")


def _frame(model: Rules, solve: preview.SolveRules, corner: diagram.Corner) -> preview.Frame:
    """Return all that follows a slider. Rules without an answer have only the reason for that."""
    try:
        solution = solve(model)
    except (ModelError, SolverError) as error:
        return preview.Frame({}, captions={"structure": complaint(error)})
    drawn = {diagram.KEY: diagram.content(solution, corner)}
    for row in range(len(model.program.variables)):
        drawn[f"variable-{row}"] = _distribution_chart(solution, row, _plotted_values(solution, row))
    cards = [*_mean_cards(solution).items()]
    if solution.structure == "repeating":
        drawn["spectrum"] = _zeros_chart(solution)
        cards += _level_cards(solution).items()
    uses = Counter(label for label, _ in cards)  # the preview finds a card by its label, and a measure may be "Drift"
    numbers = {label: (value, beneath) for label, (value, _, beneath) in cards if uses[label] == 1}
    figures = {key: figure for key, (figure, _) in drawn.items()}
    captions = {key: caption for key, (_, caption) in drawn.items()}
    return preview.Frame(figures, numbers, captions | {"structure": _structure(solution)})


def _answers(model: Rules, beside_text: DeltaGenerator) -> None:
    with beside_text:
        try:
            solution = work.solution(model)
        except (ModelError, SolverError) as error:
            if "blocks" not in session.problems("chain"):  # otherwise it is about a text that is no longer there
                session.CHAIN.rules.complain(error, "So there are no numbers to show.")
            return
        _headlines(solution)
        if model.parameters():
            _offer_what_if()
    layout.warnings(solution)
    diagram.show(solution)
    _distributions(solution)
    if solution.structure == "repeating":
        _repeating_levels(solution)
    _table_of_means(solution)
    with st.container(key="rules-method"):
        layout.checks(solution)


def _offer_what_if() -> None:
    """Show the way to the What if page for these rules, since by itself it opens on the queue."""
    if st.button("What if: size, sweep or price a parameter", type="tertiary", icon=":material/tune:"):
        st.session_state["whatif.about"] = "Rules"
        st.switch_page(navigation.page("What if"))


def _offer_program(model: Rules) -> None:
    code = {}
    for name, measure in model.measures.items():
        if name in model.program.measures:
            code[measure.label] = f"solution.measures[{name!r}]"
        elif measure.dimension is RATE:
            code[measure.label] = f"solution.flows[{name!r}]"
        else:
            code[measure.label] = f"solution.distribution({name!r}).mean()"
    structure = 'print("Structure:", solution.structure, solution.drift, solution.z0, solution.zeros)'
    sharing.offer_program(programs.SOLVE, *programs.printing(code), structure)


def _headlines(solution: RulesSolution) -> None:
    """Show the measures, the means of the variables and the flows, and say what the chain was found to be."""
    with st.container(key="means"):
        layout.metrics(_mean_cards(solution), key="tallies")
    layout.figure_caption("structure", _structure(solution))


def _mean_cards(solution: RulesSolution) -> Cards:
    model = solution.model
    meanings = dict.fromkeys(model.program.measures, "The mean of this measure in the long run.")
    meanings |= {variable.name: "The mean of this variable in the long run." for variable in model.program.variables}
    meanings |= dict.fromkeys(solution.flows, "How often this move is made, in a unit of time.")
    numbers = {}
    for name, meaning in list(meanings.items())[:_MOST_CARDS]:
        value, doubt = _with_doubt(_mean(solution, name))
        numbers[text.literal(model.measures[name].label)] = value, meaning, doubt
    return numbers


def _mean(solution: RulesSolution, name: str) -> Moment:
    return cast(Moment, solution.value_of(solution.model.measures[name].quantity))


def _with_doubt(mean: Moment) -> tuple[str, str]:
    """Return a mean as text, and a line with its error if that affects the digits shown."""
    value, error = mean
    if math.isinf(value):
        return answers.INFINITE if value > 0 else f"−{answers.INFINITE}", ""
    if error <= _SHOWN_ERROR * abs(value):
        return text.number(value), ""
    rough = 0 if error > abs(value) else text.significant(value)
    return f"≈ {text.number(rough)}", f"± {text.number(text.significant(error, 1), 1)}"


def _structure(solution: RulesSolution) -> str:
    """Say in Markdown what the chain was found to be, and where any means without a card are."""
    more = " The table below has the other means." if len(solution.model.measures) > _MOST_CARDS else ""
    return _kind_of_chain(solution) + more


def _kind_of_chain(solution: RulesSolution) -> str:
    program = solution.model.program
    if solution.structure == "finite":
        return "**A finite chain,** solved with all its states."
    names = text.literal(" and ".join(program.variables[row].name for row in program.unbounded))
    if solution.structure == "repeating":
        return f"**The rules repeat** from {names} = {solution.repeats_from:,} on, so the solution is exact."
    return f"**An approximation:** the chain is truncated far out in {names}. The table below has the errors."


def _distributions(solution: RulesSolution) -> None:
    variables = solution.model.program.variables
    st.subheader("The distribution of each variable" if len(variables) > 1 else "The distribution", anchor=False)
    across = min(max(len(variables), 2), _FIGURES_IN_A_ROW)
    for row in range(len(variables)):
        if row % across == 0:
            columns = st.columns(across, gap="medium")
        with columns[row % across]:
            _distribution(solution, row)


def _distribution(solution: RulesSolution, row: int) -> None:
    name = solution.model.program.variables[row].name
    plotted = _plotted_values(solution, row)
    figure, caption = _distribution_chart(solution, row, plotted)
    layout.chart(figure, f"variable-{row}", caption, title=f"The distribution of {name}")
    columns = {"Value": plotted.values, "Probability": plotted.masses.value, "Error": plotted.masses.error}
    layout.download(lambda: pd.DataFrame(columns), f"distribution-{name}")


def _plotted_values(solution: RulesSolution, row: int) -> _Plotted:
    name, low, high = solution.model.program.variables[row]
    distribution = solution.distribution(name)
    if high - low > _WHOLE_RANGE:
        high = distribution.isf(_PLOTTED_TAIL)
        lower_tail = distribution.ppf(_PLOTTED_TAIL)
        if lower_tail - low > _WHOLE_RANGE:
            low = lower_tail
    stride = math.ceil((high - low + 1) / _MOST_POINTS)
    values = np.arange(low, high + 1, stride).astype(int)
    return _Plotted(values, stride, distribution.pmf_with_error(values))


def _distribution_chart(solution: RulesSolution, row: int, plotted: _Plotted) -> tuple[Figure, str]:
    name = solution.model.program.variables[row].name
    sampled = f" One value in {plotted.stride:,} is drawn." if plotted.stride > 1 else ""
    return distribution_figure(name, plotted.values, plotted.masses, _HEIGHT), _how_high(solution, row) + sampled


def _how_high(solution: RulesSolution, row: int) -> str:
    """Give a variable's 99th percentile. If that is only the end of its range, say how likely that end is."""
    name, _, high = solution.model.program.variables[row]
    distribution = solution.distribution(name)
    percentile = distribution.isf(0.01)
    subject = f"**{text.literal(name)}**"
    if percentile < high:
        return f"{subject} is at most {percentile:,.0f} for 99% of the time."
    mass, error = distribution.pmf_with_error(int(high))
    probability = answers.probability(float(mass), float(error))
    return f"{subject} is at its upper end, {high:,.0f}, with probability {probability}."


def _repeating_levels(solution: RulesSolution) -> None:
    """Show the drift, the decay rate, the zeros and the blocks of the levels that repeat."""
    (row,) = solution.model.program.unbounded
    assert solution.zeros is not None
    st.subheader("The levels that repeat", anchor=False)
    left, right = st.columns([1.5, 1], gap="medium")
    with left:
        layout.metrics(_level_cards(solution), key="levels")
        _blocks(solution, row)
    with right:
        figure, meaning = _zeros_chart(solution)
        layout.chart(figure, "spectrum", meaning, title="The zeros in the unit disc")
        with st.expander("The zeros as numbers"):
            zeros = solution.zeros + 0j
            layout.table_of_zeros(tables.points("z", zeros, np.ones(len(zeros), int)).iloc[:, :4], "zeros")


def _level_cards(solution: RulesSolution) -> Cards:
    program = solution.model.program
    (row,) = program.unbounded
    name = text.literal(program.variables[row].name)
    assert solution.drift is not None
    decay_rate = text.near_one(solution.z0) if solution.z0 else "none"
    drift = f"What {name} gains in a unit of time, where the rules repeat. Below zero, the chain is stable."
    return {
        "Drift": (text.number(solution.drift), drift, ""),
        "Decay rate z₀": (decay_rate, f"Far out, each value of {name} is z₀ times less likely than the last.", ""),
    }


def _zeros_chart(solution: RulesSolution) -> tuple[Figure, str]:
    assert solution.zeros is not None
    figure = zeros_figure("z", Disc(0, 1), solution.zeros + 0j, fit=False, height=_ZEROS_HEIGHT)
    return figure, "**The zeros** of det Σ Aₖzᵏ in the unit disc, where A₀ is the block that goes farthest down."


def _blocks(solution: RulesSolution, level_row: int) -> None:
    assert solution.blocks is not None and solution.phases is not None
    variables = solution.model.program.variables
    level = variables[level_row].name
    others = [variable.name for row, variable in enumerate(variables) if row != level_row]
    phases = [_listed(phase) or "Rate" for phase in np.delete(solution.phases, level_row, axis=0).T]
    frames = []
    for rise, block in solution.blocks.items():
        frame = pd.DataFrame(block, columns=[f"To {phase}" for phase in phases] if others else phases)
        if others:
            frame.insert(0, f"From phase ({_listed(others)})", phases)
        frame.insert(0, f"Change of {level}", rise)
        frames.append(frame)
    st.caption("**The blocks of the generator,** one beneath another.")
    layout.table(pd.concat(frames, ignore_index=True), "blocks")


def _listed(values: Iterable[object] | Array) -> str:
    return ", ".join(map(str, values))


def _table_of_means(solution: RulesSolution) -> None:
    measures = solution.model.measures
    rows = [(measure.label, *_mean(solution, name)) for name, measure in measures.items()]
    layout.section("Measures and flows", "Each mean in the long run, with an estimate of its absolute error.")
    formats = {"Value": tables.digits("%.10g"), "Error": tables.digits("%.1e")}
    layout.table(pd.DataFrame(rows, columns=["Quantity", "Value", "Error"]), "means", column_config=formats)
