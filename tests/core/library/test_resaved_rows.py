"""Later rows, saved in another way, get the clusters that the clean file gets."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

import dendrocut

SENTENCES = ["The delivery was late again", "I could not log in to my account", ""]


def month(seed):
    random = np.random.default_rng(seed)
    group = np.arange(120) % 2
    return pd.DataFrame(
        {
            "name": [f"Customer {seed} {row}" for row in range(120)],
            "last_order": pd.Timestamp("2026-11-30")
            - pd.to_timedelta(300 * group + random.integers(0, 60, 120), "D"),
            "total_spend": (100 + 30 * group + random.normal(0, 20, 120)).round(2),
            "orders": 5 + 2 * group + random.integers(0, 6, 120),
            "shop": np.where(random.random(120) < 0.2 + 0.6 * group, "Café", "Web"),
            "comment": [
                f"{each} on day {row}" * bool(each) for row, each in enumerate(SENTENCES * 40)
            ],
        }
    )


def as_serials(frame):
    days = (frame["last_order"] - pd.Timestamp("1899-12-30")).dt.days
    return frame.assign(last_order=days).to_csv(index=False)


def with_total(frame):
    sums = f"Total,,{frame['total_spend'].sum():.2f},{frame['orders'].sum()},,\n"
    return frame.to_csv(index=False) + sums


WAYS = {
    "serial dates": as_serials,
    "a total": with_total,
    "a title": lambda frame: "Sales report,,,,,\n,,,,,\n" + frame.to_csv(index=False),
    "remarks": lambda frame: "# Exported: today\n# Source: shop\n" + frame.to_csv(index=False),
    "capitals": lambda frame: frame.rename(columns=str.upper).to_csv(index=False),
    "words": lambda frame: frame.rename(columns=lambda name: name.replace("_", " ").title()).to_csv(
        index=False
    ),
    "loose accents": lambda frame: unicodedata.normalize("NFD", frame.to_csv(index=False)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("earlier_is_file", [True, False])
def test_predictions_and_followers_agree_with_the_clean_file(way, earlier_is_file, tmp_path):
    first, clean, resaved = (tmp_path / f"{name}.csv" for name in ("first", "clean", "resaved"))
    month(0).to_csv(first, index=False)
    month(1).to_csv(clean, index=False)
    resaved.write_text(WAYS[way](month(1)), encoding="utf-8")
    earlier = dendrocut.cluster(first if earlier_is_file else month(0), k=2)

    found, right = earlier.prediction(resaved), earlier.prediction(clean)
    assert found.labels.tolist() == right.labels.tolist()
    assert found.distances.tolist() == right.distances.tolist()
    later, right = (dendrocut.cluster(each, follows=earlier) for each in (resaved, clean))
    assert later.confidence().confidence.tolist() == right.confidence().confidence.tolist()


def test_a_name_is_respelled_only_where_one_column_fits_and_that_is_said():
    known = dendrocut.cluster({"CD4+": [1, 2, 20], "net weight": [1, 2, 20]}, "ward", k=2)
    found = known.prediction({"cd4+": [19], "Net_Weight": [19]})
    assert found.labels.tolist() == [1]
    assert [each.code for each in found.warnings] == ["columns_respelled"]
    for new in (
        {"CD4-": [19], "net weight": [19]},
        {"CD4+": [19], "Net Weight": [19], "NET WEIGHT": [1]},
    ):
        with pytest.raises(dendrocut.InputError, match="lack 1 of"):
            known.predict(new)
