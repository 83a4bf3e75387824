"""Each item's cost with its range, and the whole beside published costs."""

from hydroelc.report import BLUE, GREY, ORANGE, Plots, new_figure, plain
from hydroelc.studies.cost import Item, Published, total_of

_ITEMS_DRAWN = 20


def draw(items: list[Item], others: list[Published], currency: str) -> Plots:
    largest = sorted(items, key=lambda item: item.cost)[-_ITEMS_DRAWN:]
    figure, axes = new_figure(height_in=1.0 + 0.24 * len(largest))
    rows = range(len(largest))
    axes.barh(rows, [item.cost for item in largest], height=0.6)
    axes.hlines(rows, [item.low for item in largest], [item.high for item in largest], color=GREY)
    axes.set_yticks(rows, [plain(item.name[:40]) for item in largest])
    axes.set_xlabel(plain(currency or "cost"))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    yield figure, "The cost of each item. The lines show its range."

    figure, axes = new_figure(height_in=2.6)
    for row, each in enumerate(others):
        group = None if each.estimate == total_of(items) else "machines"
        ends = [total_of(items, group, end) for end in ("low", "high")]
        axes.plot(ends, [row - 0.12] * 2, color=BLUE)
        axes.plot(each.estimate, row - 0.12, "o", color=BLUE, label="" if row else "this estimate")
        axes.plot(
            [each.low, each.high], [row + 0.12] * 2, "s-", color=ORANGE, label="" if row else "published"
        )
    axes.set_yticks(range(len(others)), [f"{each.covers}\n({each.source})" for each in others])
    axes.set(xlabel=plain(currency or "cost"), xlim=(0, None), ylim=(len(others) - 0.5, -0.5))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    yield figure, "The estimate beside published costs for a plant of this power and head."
