"""A table of customers in known segments, with all that ordinary tables have."""

import numpy as np
import pandas as pd

from dendrocut.runtime.arrays import Floats, Longs

_TODAY = np.datetime64("2026-12-01")
_PLANS = np.array(["basic", "family", "plus", "student", "trial"])


def customers(n: int, seed: int = 0, k: int = 5) -> tuple[pd.DataFrame, Longs]:
    """Of its 20 columns, nine depend on the segment, nine are idle, and two are ids."""
    random = np.random.default_rng(seed)
    segments = random.choice(k, n, p=random.dirichlet(np.full(k, 5.0)))

    def level(is_idle: bool = False) -> Floats:
        return random.normal(0 if is_idle else random.normal(0, 2, k)[segments], 1, n)

    def date(is_idle: bool = False) -> object:
        return _TODAY - np.exp(4.5 + 0.4 * level(is_idle)).astype("timedelta64[D]")

    def flag(is_idle: bool = False) -> object:
        return np.where(level(is_idle) > 0, "yes", "no")

    def category(is_idle: bool = False) -> object:
        return _PLANS[np.digitize(level(is_idle), [-1.5, -0.5, 0.5, 1.5])]

    spend = np.exp(5 + 0.5 * level()) * np.where(random.random(n) < 0.002, 100, 1)
    table = {
        "customer_id": 100_000 + 3 * np.arange(n),
        "postcode": random.integers(10_000, 100_000, n),
        "total_spend": spend.round(2),
        "basket": np.exp(3 + 0.3 * level()).round(2),
        "orders": random.poisson(np.exp(2 + 0.3 * level())),
        "discount_share": (1 / (1 + np.exp(-0.4 * level()))).round(3),
        "income": np.where(random.random(n) < 0.08, np.nan, np.exp(10 + 0.2 * level()).round()),
        "last_order": date(),
        "has_app": flag(),
        "plan": category(),
        "payment": category(),
        "age": np.where(random.random(n) < 0.05, np.nan, (45 + 11 * level(True)).round()),
        "height": (170 + 9 * level(True)).round(1),
        "balance": np.exp(6 + level(True)).round(2),
        "children": random.integers(4, size=n),
        "signup_date": date(True),
        "newsletter": flag(True),
        "insured": flag(True),
        "region": category(True),
        "device": category(True),
    }
    return pd.DataFrame(table), segments
