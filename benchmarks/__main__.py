"""Runs the benchmarks named on the command line, or all of them."""

import argparse
import importlib

NAMES = ["comparison", "sources", "startup", "loads", "scale", "blas", "sizes", "newton", "fluid", "traces", "fit"]
NAMES += ["whatif", "servers", "priorities", "transients", "slider", "basins", "classroom", "stress", "coverage"]
NAMES += ["decisions", "walk", "rests", "events", "rules", "proofs", "first_figure", "first_answers"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of {', '.join(NAMES)} (default: all)")
    parser.add_argument(
        "--trace", action="append", default=[], metavar="PATH", help="a trace for `fit`; may be repeated"
    )
    parser.add_argument("--models", type=int, default=5000, help="how many models `stress` judges")
    parser.add_argument("--first-seed", type=int, default=9_400_000, help="where the seeded benchmarks start")
    parser.add_argument("--sizings", type=int, default=300, help="how many sizings `decisions` judges")
    parser.add_argument("--kinds", nargs="+", default=[], help="the only kinds of model that `stress` draws")
    parser.add_argument("--walks", type=int, default=5, help="how many walks `walk` takes")
    options = parser.parse_args()
    arguments = {"fit": [options.trace], "stress": [options.models, options.first_seed, options.kinds]}
    arguments["decisions"] = [options.sizings, options.first_seed]
    arguments["coverage"] = [options.first_seed]
    arguments["walk"] = [options.walks, options.first_seed]
    for name in options.names or NAMES:
        if name not in NAMES:
            parser.error(f"there is no benchmark {name!r}; choose from {', '.join(NAMES)}")
        benchmark = importlib.import_module(f"benchmarks.{name}")
        print(f"\n{name}: {benchmark.__doc__}")
        benchmark.run(*arguments.get(name, []))
