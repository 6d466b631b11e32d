r"""
The spiral
==========

The two branches of the implicit curve are an artefact of :math:`\arctan(y/x)`, which
cannot tell opposite directions apart. In polar coordinates the solution reads
:math:`\ln r - \theta = \ln r_0 - \theta_0`, or

.. math:: r = r_0 \, e^{\theta - \theta_0} ,

and :math:`\theta` may run on for ever. This is a logarithmic spiral: at a heading of
45°, the boat gains as much distance outwards as it sails around,
:math:`dr = r\,d\theta`.

A numerical solver confirms it. The slope :math:`y'` is infinite wherever :math:`y = x`,
so give the solver the velocity :math:`(x - y, \; x + y)` instead. It has the same
direction, and is smooth everywhere.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp


def velocity(_, position):
    x, y = position
    return x - y, x + y


x0, y0 = 1, 2
r0, theta0 = np.hypot(x0, y0), np.arctan2(y0, x0)


def closed_form(theta):
    return r0 * np.exp(theta - theta0)


times = np.linspace(0, 2 * np.pi, 41)
x, y = solve_ivp(
    velocity, times[[0, -1]], (x0, y0), t_eval=times, rtol=1e-10, atol=1e-10
).y
r, theta = np.hypot(x, y), np.unwrap(np.arctan2(y, x))
difference = np.abs(r - closed_form(theta)).max()

print(f"One turn takes the boat from r = {r[0]:.3f} to r = {r[-1]:.1f}")
print(f"Largest difference between solve_ivp and the closed form: {difference:.1e}")

# %%
# A full turn multiplies the distance by :math:`e^{2\pi} \approx 535`, so its first half
# is lost in the middle of the plot. Enlarged, that half looks just like the whole.

fig, axes = plt.subplots(
    1, 2, figsize=(9, 5.4), subplot_kw={"projection": "polar"}, layout="constrained"
)
for ax, count, title in [(axes[0], 41, "A full turn"), (axes[1], 21, "Its first half")]:
    fine = np.linspace(theta0, theta[count - 1], 300)
    ax.plot(fine, closed_form(fine), label="closed form")
    ax.plot(theta[:count], r[:count], "o", fillstyle="none", label="solve_ivp")
    ax.set_title(title, pad=14)
    ax.set_rmax(1.1 * r[count - 1])
axes[0].set(rticks=[400, 800, 1200], rlabel_position=200)
axes[1].set(rticks=[20, 40], rlabel_position=20)
fig.suptitle("Distance r against angle θ")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
plt.show()
