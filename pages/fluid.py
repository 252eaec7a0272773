"""The Fluid page: a buffer that fills and drains at rates set by a Markov chain."""

from ui.components import layout, sharing, widgets
from ui.server import work
from ui.views import fluid, tasks

if tasks.is_chosen("tank.page"):
    tasks.show_page("fluid")
else:
    model = layout.heading("How full does a fluid queue get?", "fluid")
    with work.working():
        solution = work.solution(model)
        program = fluid.headlines(solution)
        layout.warnings(solution)
        program += fluid.first_screen(solution)
        views = ["Wiener–Hopf factors", "Methods compared", "As the noise shrinks"]
        view = widgets.choice("View", views, "tank.view")
        sharing.offer_program(*program, *fluid.program_of_factors(model, by_each_method=view == "Methods compared"))
        if view == "Wiener–Hopf factors":
            fluid.factors(solution)
        elif view == "Methods compared":
            fluid.method_comparison(solution)
        else:
            fluid.shrinking_noise(model)
        layout.checks(solution)
