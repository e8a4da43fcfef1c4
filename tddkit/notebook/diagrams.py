"""The drawings of Figs. 1 to 3, and the numbers that they show."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

from tddkit.notebook.theme import PALETTE
from tddlib.plumbing import checks
from tddlib.rates import data_symbols
from tddlib.scenario import Scenario, fixed_training

MOST_DRAWN = 4
PHASE_COLOURS = {
    "reverse pilots": PALETTE[1],
    "computation": PALETTE[7],
    "forward pilots": PALETTE[2],
    "data": PALETTE[0],
}


def draw_system(scenario: Scenario) -> None:
    """The base station, the users, and the two links between them."""
    blue, orange = PALETTE[:2]
    ax = plt.subplots(figsize=(7.2, 3.8))[1]
    antennas, users = _places(scenario.antennas), _places(scenario.users)
    ax.add_patch(Rectangle((0, -0.1), 1.7, 1.2, facecolor="0.93", edgecolor="0.3"))
    ax.text(0.85, 0.5, "Base station\n\nestimates H,\nforms beams", ha="center", va="center")
    for name, y in antennas:
        ax.plot([1.7, 2.4], [y, y], color="0.2", marker="<", markevery=[1], markersize=9)
        ax.text(2.0, y + 0.03, name, ha="center")
        for _, target in users:
            ax.plot([2.5, 6.9], [y, target], color="0.8", lw=0.7)
    for name, y in users:
        ax.plot(7.0, y, ">", color="0.2", markersize=9)
        ax.text(7.2, y, f"User {name}", va="center")
    for places, x, count in ((antennas, 2.0, scenario.antennas), (users, 7.5, scenario.users)):
        if count > MOST_DRAWN:
            ax.text(x, (places[-1][1] + places[-2][1]) / 2 + 0.03, "⋮", ha="center", va="center")
    ax.text(4.7, 0.5, "H  (K × M)", ha="center", va="center", backgroundcolor="white")
    for y, start, end, colour, text in (
        (1.12, 2.8, 6.6, blue, r"forward: data through $\mathbf{H}$, SNR $\rho^f_k$"),
        (-0.25, 6.6, 2.8, orange, r"reverse: pilots through $\mathbf{H}^T$, SNR $\rho^r_k$"),
    ):
        ax.annotate("", (end, y), (start, y), arrowprops={"color": colour, "width": 1.5})
        ax.text(4.7, y + 0.06, text, ha="center")
    ax.set(xlim=(-0.1, 8.2), ylim=(-0.35, 1.32))
    ax.axis("off")


def frame_phases(scenario: Scenario, forward_pilots: int) -> pd.DataFrame:
    """A block's four phases in order, with the symbols before each (`start`) and in it."""
    training = fixed_training(scenario)
    forward_pilots = checks.whole("forward_pilots", forward_pilots, 0, checks.MAX_COHERENCE)
    scenario.training_lengths(forward_pilots)  # refuses a block with no room for data
    lengths = np.array(
        [training, scenario.delay, forward_pilots, data_symbols(scenario, forward_pilots)]
    )
    return pd.DataFrame(
        {"phase": list(PHASE_COLOURS), "start": lengths.cumsum() - lengths, "symbols": lengths}
    )


def draw_frame(scenario: Scenario, forward_pilots: int) -> None:
    """One coherence interval, to scale."""
    phases = frame_phases(scenario, forward_pilots)
    ax = plt.subplots(figsize=(7.2, 1.7))[1]
    for name, start, length in phases.itertuples(index=False):
        if length:
            ax.barh(0, length, left=start, color=PHASE_COLOURS[name], label=f"{name}: {length}")
    ax.set(xlim=(0, scenario.coherence), yticks=[], xlabel="Time in the block (symbols)")
    ax.grid(False)
    ax.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def _places(count: int) -> list[tuple[str, float]]:
    """Labels and heights: the first few, then the last."""
    names = [*range(1, min(count, MOST_DRAWN)), count]
    heights = np.linspace(1, 0, len(names)) if count > 1 else [0.5]
    return [(str(name), float(y)) for name, y in zip(names, heights, strict=True)]
