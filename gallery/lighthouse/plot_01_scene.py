r"""
The lighthouse and the boat
===========================

A lighthouse stands at the origin and keeps its beam on a boat. The boat, trying to get
out of the light, always heads 45° to the left of the beam. What course does it sail?

With the boat at :math:`(x, y)`, the beam makes an angle :math:`\alpha` with the
:math:`x` axis, where :math:`\tan\alpha = y/x`. The boat's heading is
:math:`\alpha + 45°`, so the slope of its course is

.. math:: y' = \tan(\alpha + 45°) = \frac{\tan\alpha + 1}{1 - \tan\alpha}
   = \frac{1 + y/x}{1 - y/x} = \frac{x + y}{x - y} .

The slope depends on the ratio :math:`y/x` alone. Such an equation is called
*homogeneous*, a use of the word that is unrelated to homogeneous diffusion.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Arc, Circle, Polygon, Wedge

x, y = 3.0, 1.5
alpha = np.degrees(np.arctan2(y, x))
heading = alpha + 45
slope = np.tan(np.radians(heading))

print(f"Beam α = {alpha:.2f}°, heading = {heading:.2f}°")
print(f"tan(α + 45°) = {slope:.3f}, (x + y) / (x − y) = {(x + y) / (x - y):.3f}")

# %%
# In the drawing, points are complex numbers, so a product with ``turn`` rotates them.

boat, turn = complex(x, y), np.exp(1j * np.radians(heading))
hull = boat + turn * np.array(
    [0.35, 0.1 + 0.12j, -0.25 + 0.1j, -0.25 - 0.1j, 0.1 - 0.12j]
)
ahead = boat + 1.6 * turn

fig, ax = plt.subplots(figsize=(7, 5), layout="constrained")
ax.set(facecolor="#e3f1fa", aspect="equal", xlabel="x", ylabel="y")
ax.set(xlim=(-1, 5.2), ylim=(-0.9, 3.6))
ax.add_patch(Circle((0, 0), 0.5, facecolor="#dcc9a0", edgecolor="0.4"))
ax.add_patch(Wedge((0, 0), 7, alpha - 3, alpha + 3, color="#f0e442", alpha=0.6))
ax.plot([0, 2 * x], [0, 2 * y], "k--", linewidth=1)
ax.plot([0, x, x], [0, 0, y], "k:", linewidth=1)
ax.plot(0, 0, "*", color="w", markeredgecolor="k", markersize=20)
ax.add_patch(Polygon(np.column_stack([hull.real, hull.imag]), color="C0", zorder=3))
arrow = {"arrowstyle": "-|>", "color": "C0", "linewidth": 2}
ax.annotate("", (ahead.real, ahead.imag), (x, y), arrowprops=arrow)
ax.add_patch(Arc((0, 0), 2.4, 2.4, theta1=0, theta2=alpha))
ax.add_patch(Arc((x, y), 1.6, 1.6, theta1=alpha, theta2=heading))
for position, label in [
    ((1.38, 0.27), "α"),
    ((x + 0.72, y + 0.76), "45°"),
    ((0.2, -0.75), "island with lighthouse"),
    ((x - 0.85, y + 0.15), "boat (x, y)"),
    ((4.75, 1.85), "beam"),
    ((ahead.real, ahead.imag + 0.12), "heading"),
]:
    ax.text(*position, label, ha="center", size=12)
plt.show()
