"""Draw docs/speed.svg from the first table of docs/performance.md."""

import re
from pathlib import Path

from matplotlib import pyplot, rcParams, ticker

DOCS = Path(__file__).parents[1] / "docs"


def main() -> None:
    table = (DOCS / "performance.md").read_text(encoding="utf-8").split("\n\n|")[1].split("\n\n")[0]
    rows = re.findall(r"^\| (.+?) \|.*\| ([\d.]+)× \|", table, re.MULTILINE)[::-1]
    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "speed"})
    figure, axes = pyplot.subplots(figsize=(9, 4.5), layout="constrained")
    bars = axes.barh(
        [name for name, _ in rows], [float(ratio) for _, ratio in rows], color="#0072b2"
    )
    axes.bar_label(bars, [f" {ratio}×" for _, ratio in rows])
    axes.set(xscale="log", xlim=1, xlabel="Times as fast as the peer in process")
    axes.xaxis.set_major_formatter(ticker.ScalarFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "speed.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
