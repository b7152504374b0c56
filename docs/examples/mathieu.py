"""Mathieu's equation, -u'' + 2 q cos(2x) u = a u: the values of a that give periodic solutions."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import mathieu_a

import polydiff

circle, strengths = polydiff.Fourier(64), np.linspace(0, 15, 46)
wave = 2 * np.cos(2 * circle.points)
a = np.array([polydiff.linear_eig(circle, [q * wave, 0, -1], k=11, near=-30)[0] for q in strengths])
assert np.abs(a[:, ::2] - mathieu_a(np.arange(6), strengths[:, np.newaxis])).max() < 1e-10

_, axis = plt.subplots(figsize=(5.5, 3.8), layout="constrained")
axis.plot(strengths, a[:, ::2], "C0")[0].set_label("even solutions")
axis.plot(strengths, a[:, 1::2], "C1--")[0].set_label("odd solutions")
axis.set(xlabel="q", ylabel="a", xlim=(0, 15))
axis.legend(loc="lower left")
plt.show()
