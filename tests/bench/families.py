"""Generated instances for the gallery's models, like the public ones where there are any."""

import numpy as np
from models import ROOT, from_gallery


def colouring(rng):
    return 250, np.argwhere(np.triu(rng.random((250, 250)) < 0.5, 1)), 28


def planted_colouring(rng):
    """Like Leighton's graphs it has a colouring without conflicts, which is hidden."""
    hidden = rng.permutation(450) % 15
    return 450, np.argwhere(np.triu((rng.random((450, 450)) < 0.177) & (hidden[:, None] != hidden), 1)), 15


def flow_shop(rng):
    return (rng.integers(1, 100, (20, 50)),)


def assignment(rng):
    use = rng.integers(1, 101, (10, 200))
    return 111 - use + rng.integers(-10, 11, use.shape), use, (0.8 * use.sum(axis=1) / 10).astype(int)


def knapsack(rng):
    weights = rng.integers(1, 1001, (10, 250))
    return weights.sum(axis=0) // 10 + rng.integers(0, 500, 250), weights, weights.sum(axis=1) // 4


def roster(rng):
    """The ward of the gallery's page, with 24 nurses over four weeks, and a cover that varies by the day."""
    scope, page = {"np": np}, (ROOT / "docs" / "gallery" / "roster.md").read_text()
    exec(page[page.index("rng, each") : page.index("problem = roster")], scope)
    ward = {name: np.concatenate([v, v]) if len(v) in (12, 14) else v for name, v in scope["ward"].items()}
    ward |= {
        name: 2 * ward[name] for name in ("most_shifts", "most_minutes", "least_minutes", "most_weekends")
    }
    cover = np.column_stack([np.zeros(28, int), rng.integers(5, 11, 28), rng.integers(4, 9, 28)])
    return (
        ward
        | {"dislike": rng.integers(0, 3, (24, 28, 3)), "is_off": rng.random((24, 28)) < 0.05, "cover": cover},
    )


def rastrigin(rng):
    return (rng.uniform(-4, 4, 1000),)


def rush_hour(rng):
    places, opens = rng.random((151, 2)) * 30, np.append(0, rng.integers(7 * 60, 12 * 60, 150))
    minutes, closes = np.linalg.norm(places[:, None] - places, axis=2), np.append(17 * 60, opens[1:] + 60)
    return minutes, opens, closes, rng.integers(1, 10, 150), 22


FAMILIES = {
    f.__name__: f
    for f in (colouring, planted_colouring, flow_shop, assignment, knapsack, roster, rastrigin, rush_hour)
}


def generated(family, seeds):
    model = from_gallery(family.removeprefix("planted_").replace("_", "-"))
    return {f"{family} {seed}": model(*FAMILIES[family](np.random.default_rng(seed))) for seed in seeds}
