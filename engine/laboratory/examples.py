"""Well-known functions for the laboratory, as a user would type them."""

from typing import NamedTuple


class FunctionExample(NamedTuple):
    """The text of a function, a sentence on it, its disc, and a start whose path shows what is typical of it."""

    text: str
    about: str
    centre: complex
    radius: float
    start: complex
    is_like_polynomial: bool = True  # if not, the Durand–Kerner method fails on it


FUNCTION_EXAMPLES = {
    "z³ − 1": FunctionExample(
        "z^3 - 1",
        "Cayley's problem of 1879: every point on the edge of one basin is on the edge of all three.",
        0,
        1.5,
        0.2 + 0.3j,
    ),
    "A bulk-service queue": FunctionExample(
        "rho = 0.8 from 0.05 to 0.99\n"
        "s = 6 from 1 to 30 by 1\n"
        "# arrivals in one service\n"
        "A = 1/(1 + s*rho*(1 - z))\n"
        "z^s - A",
        "Bailey's queue of 1954: each exponential service takes up to s customers, who arrive as a Poisson process.",
        0,
        1,
        0.4 + 0.3j,
    ),
    "The fixed-cycle traffic light": FunctionExample(
        "rho = 0.8 from 0.05 to 0.99\n"
        "g = 8 from 1 to 30 by 1\n"
        "# arrivals in one slot\n"
        "Y = exp(rho*g/30*(z - 1))\n"
        "z^g - Y^30",
        "Darroch's model of 1964: a cycle has 30 slots, and one car can leave in each of the g green ones.",
        0,
        1,
        0.4 + 0.3j,
    ),
    "A delay eigenvalue problem": FunctionExample(
        "tau = 1 from 0.1 to 3\nA = [-5, 1; 2, -6]\nB = [-2, 1; 4, -1]\nz*I - A - B*exp(-tau*z)",
        "The modes exp(zt) of x′(t) = Ax(t) + Bx(t − τ). There are infinitely many, and all decay if Re z < 0.",
        -1,
        6,
        1 + 3j,
        is_like_polynomial=False,
    ),
    "A double zero": FunctionExample(
        "gap = 0 from 0 to 0.5\n((z - 0.5)^2 - gap^2)*(z + 1)",
        "Newton's method only halves its error at a double zero. Open the gap to split that zero in two.",
        0,
        1.5,
        0.9 + 0.6j,
    ),
    "A cycle of Newton's method": FunctionExample(
        "c = 2 from 0 to 3\nz^3 - 2z + c",
        "For c = 2 the points 0 and 1 send each other back and forth, and attract their neighbours.",
        0,
        2,
        0.1 + 0.05j,
    ),
    "An iteration of your own": FunctionExample(
        "rho = 0.8 from 0.05 to 3\nk = 1 from 0 to 5 by 1\nw = exp(2*pi*i*k/6)\nz <- w*exp(rho*(z - 1))",
        "Successive substitution finds zero k of the M/D/6 queue. It is slowest for k = 0 and ρ near 1.",
        0,
        5,
        2.5 + 3j,
        is_like_polynomial=False,
    ),
}
