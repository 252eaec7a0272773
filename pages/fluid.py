"""A tank fed by a Markov chain."""

from ui import fluid_views, layout, widgets, work

model = layout.fluid_heading("How full does the tank get?")
with work.working():
    solution = work.solution(model)
    fluid_views.headlines(solution)
    layout.warnings(solution)
    fluid_views.first_screen(solution)
    view = widgets.choice("View", ["Wiener–Hopf factors", "Methods compared", "As the noise shrinks"], "tank.view")
    if view == "Wiener–Hopf factors":
        fluid_views.factors(solution)
    elif view == "Methods compared":
        fluid_views.rivals(solution)
    else:
        fluid_views.shrinking_noise(model)
    layout.checks(solution)
