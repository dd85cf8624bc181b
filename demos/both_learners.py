"""The two learners side by side: a smooth kernel by the randomized SVD, and a Green's function."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from paper import parse_options, save
from scipy import special

import pycheb as pc

WAVE_NUMBER = 15


def helmholtz_kernel(x, y):
    """The Green's function of u'' + k²u on [0, 1], with u(0) = u(1) = 0."""
    k, near, far = WAVE_NUMBER, np.minimum(x, y), np.maximum(x, y)
    return np.sin(k * near) * np.sin(k * (far - 1)) / (k * np.sin(k))


def draw(axes, grid, learned, exact, title):
    """A learned kernel, and beside it its error."""
    extent = (grid[0], grid[-1]) * 2
    error = np.abs(learned - exact)
    top = np.abs(learned).max()
    pictures = (
        (learned, title, "RdBu_r", Normalize(-top, top)),
        (error + 1e-18, f"its error, at most {error.max():.0e}", "viridis", LogNorm(1e-17, 1e-13)),
    )
    for ax, (values, name, colours, norm) in zip(axes, pictures, strict=True):
        image = ax.imshow(values.T, origin="lower", extent=extent, cmap=colours, norm=norm)
        ax.set(title=name, xlabel="x", ylabel="y", xticks=extent[:2], yticks=extent[:2])
        ax.figure.colorbar(image, ax=ax, shrink=0.8)
    print(f"{title.replace(chr(10), ' ')}: largest error {error.max():.1e}")


def main():
    options = parse_options(__doc__, "both_learners.png")
    points = 100 if options.quick else 400
    figure, axes = plt.subplots(1, 4, figsize=(14, 3.3), layout="constrained")

    G = pc.chebfun2(lambda x, y: special.j0(100 * (x * y + y**2)))
    r = pc.rsvd_hs.learn(G, 100, covariance=pc.gp.SquaredExponential(0.01), rng=0)
    x = np.linspace(-1, 1, points)
    title = "J₀(100(xy + y²))\nlearned from 100 samples"
    draw(axes[:2], x, r.kernel(x[:, None], x), G(x[:, None], x), title)

    N = pc.Chebop(lambda x, u: u.diff(2) + WAVE_NUMBER**2 * u, (0, 1), bc="dirichlet")
    g = pc.green.learn(pc.Operator(N.solve, domain=(0, 1)), tol=1e-8, rng=0)
    x = np.linspace(0, 1, points)
    title = f"Green's function of u'' + {WAVE_NUMBER}²u\nlearned from {g.applications} solves"
    draw(axes[2:], x, g(x[:, None], x), helmholtz_kernel(x[:, None], x), title)
    save(figure, options.output)


if __name__ == "__main__":
    main()
