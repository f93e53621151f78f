"""`python -m benchmarks.coverage`: how often the bands cover the futures of simulated economies."""

from argparse import ArgumentParser
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import cycle

from threadpoolctl import threadpool_limits

from app.registry.spec import Spec, load_spec
from tests.support.known_truth import Economy, coverage, error_over_random_walk

_DESIGNS = ((0.8, 0.0), (0.8, 0.7), (0.5, 0.7), (0.5, 2.0))  # persistence and loading
_DRAWS, _DAYS = 60, (4, 10, 20, 26)


def _outcomes(spec: Spec, economy: Economy) -> dict[str, list]:
    with threadpool_limits(1):
        model = economy.model(spec)
        if not economy.prices:
            return economy.gdp_outcomes(model, _DRAWS)
        return {f"price on day {day}": economy.price_outcomes(model, _DRAWS, day) for day in _DAYS}


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--economies", type=int, default=24)
    parser.add_argument("--spec", default="default")
    given = parser.parse_args()
    designs = zip(range(1, given.economies + 1), cycle(_DESIGNS), strict=False)
    economies = [Economy(0, prices=12), *(Economy(seed, *design) for seed, design in designs)]
    pooled = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for outcomes in pool.map(partial(_outcomes, load_spec(given.spec)), economies):
            for kind, rows in outcomes.items():
                pooled[kind] += rows
    for kind, rows in pooled.items():
        line = "{:16} inside the 68% band {:.1%}, and the 90% band {:.1%}".format(
            kind, *coverage(rows)
        )
        if kind.startswith("price"):
            line += f"; RMSE {error_over_random_walk(rows):.3f} of a random walk's"
        print(line)


if __name__ == "__main__":
    main()
