"""Draw docs/speed.svg from the first table of docs/performance.md."""

from pathlib import Path

from matplotlib import pyplot, rcParams, ticker

DOCS = Path(__file__).parents[2] / "docs"


def read_speed_ups(page: str) -> tuple[list[str], dict[str, list[float]]]:
    """The jobs of the page's first table, and each of its columns of speed-ups by heading."""
    table = next(block for block in page.split("\n\n") if block.startswith("|"))
    header, _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines())
    speed_ups = {
        heading: [float(row[column].strip("*×")) for row in rows]
        for column, heading in enumerate(header)
        if heading.startswith("Speed-up")
    }
    return [row[0] for row in rows], speed_ups


def main() -> None:
    jobs, speed_ups = read_speed_ups((DOCS / "performance.md").read_text(encoding="utf-8"))
    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "speed"})
    figure, axes = pyplot.subplots(figsize=(9, 6), layout="constrained")
    axes.set_prop_cycle(color=["#0072b2", "#e69f00"])
    height = 0.8 / len(speed_ups)
    for place, (heading, ratios) in enumerate(speed_ups.items()):
        tops = [job - 0.4 + place * height for job in range(len(jobs))]
        # Bars start at 1, so that a loss points to the left.
        lengths = [ratio - 1 for ratio in ratios]
        bars = axes.barh(tops, lengths, height, left=1, align="edge", label=heading)
        axes.bar_label(bars, [f"{ratio:g}×" for ratio in ratios], padding=3)
    axes.set_yticks(range(len(jobs)), jobs)
    axes.invert_yaxis()
    axes.legend(frameon=False, loc="upper right")
    axes.set(xscale="log", xlabel="Times as fast as the peer in process")
    axes.xaxis.set_major_formatter(ticker.ScalarFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "speed.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
