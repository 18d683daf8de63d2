"""The model of the example youn-choi. x is (points, 2), and d is one design."""

import numpy as np


def cost(d: np.ndarray) -> float:
    return d[0] + d[1]


def g1(x: np.ndarray, d: np.ndarray) -> np.ndarray:
    return x[:, 0] ** 2 * x[:, 1] / 20 - 1


def g2(x: np.ndarray, d: np.ndarray) -> np.ndarray:
    return (x[:, 0] + x[:, 1] - 5) ** 2 / 30 + (x[:, 0] - x[:, 1] - 12) ** 2 / 120 - 1


def g3(x: np.ndarray, d: np.ndarray) -> np.ndarray:
    return 80 / (x[:, 0] ** 2 + 8 * x[:, 1] + 5) - 1
