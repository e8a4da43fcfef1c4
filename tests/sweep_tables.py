"""A small network to sweep, and the lines that a table is plotted as."""

import matplotlib.pyplot as plt
import numpy as np

from tddlib import Network, plot_sweep

plt.switch_backend("agg")


def plotted(frame):
    lines = [np.round(line.get_ydata(), 8).tolist() for line in plot_sweep(frame).lines]
    plt.close()
    return lines


def small(**changes):
    return Network.grid(**{"cells": 4, "users": 2, "antennas": 8, "training": 4} | changes)
