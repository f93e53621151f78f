"""`make soak`: the long cases of running unattended. See docs/operations.md."""

from tests.system import chaos


def main() -> None:
    cases = {
        "200 times kill -9, under a stream of releases": lambda: chaos.under_fire(200, pause=1.0),
        "A burst of 1,000 releases, on five API workers": lambda: chaos.burst(1000),
    }
    for title, case in cases.items():
        print(title, flush=True)
        for name, figure in case().items():
            shown = f"{figure:.3g}" if isinstance(figure, float) else figure
            print(f"  {name.replace('_', ' ')}: {shown}")


if __name__ == "__main__":
    main()
