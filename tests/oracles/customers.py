"""A small table as an analyst has it, with three plain segments."""

import numpy as np


def customers(n=450, *, categories_only=False):
    """Its CSV, and each row's segment: the lapsed, the big spenders, and the users of the app."""
    random, segments = np.random.default_rng(26), np.arange(n) % 3
    days = np.choose(segments, [335, 20, 20]) * random.lognormal(0, 0.2, n)
    days[1] = 0

    def mostly(*words):
        return np.array(words)[
            np.where(random.random(n) < 0.95, segments, random.integers(3, size=n))
        ]

    numbers = {
        "customer_id": 7000 + 3 * np.arange(n),
        "zip": random.choice([10001, 60601, 94110], n),
        "fee": np.full(n, 3),
        "last_order": np.datetime64("2026-06-30") - days.astype(int),
        "spend": (np.choose(segments, [90, 9000, 400]) * random.lognormal(0, 0.4, n)).round(2),
        "age": np.round(random.normal(np.choose(segments, [60, 45, 28]), 5)),
    }
    categories = {
        "has_app": mostly("no", "no", "yes"),
        "channel": mostly("post", "store", "web"),
        "plan": mostly("basic", "gold", "student"),
        "payment": mostly("cheque", "card", "wallet"),
    }
    columns = categories if categories_only else numbers | categories
    cells = {name: values.astype(str) for name, values in columns.items()}
    for name in cells.keys() & {"age", "channel"}:
        cells[name][len(name) :: 11] = ""
    lines = [list(cells), *zip(*cells.values(), strict=True)]
    return "".join(",".join(line) + "\n" for line in lines).encode(), segments
