"""The calibration study for `rsvd(mass=...)`, on the matrices of the same solvers.

A matrix is its own truth, so the errors are by dense algebra, and a warning is a failure.
"""

import argparse
import itertools
import warnings

import numpy as np
from calibration import Run, summarise
from mesh_solvers import FAMILIES, OnInterval, problem
from scipy import linalg, sparse

import pycheb as pc


def hat_mass(x):
    h = np.diff(x)
    return sparse.diags([h / 6, np.convolve(h, [1 / 3, 1 / 3]), h / 6], [-1, 0, 1]).tocsr()


def study(seeds, sizes=slice(None)):
    for name, family in FAMILIES.items():
        for cells in family.cells[sizes]:
            if not isinstance(case := problem(name, cells), OnInterval) or case.noise:
                continue
            x, A, _, w = case.scheme
            mass = hat_mass(x)
            root = sparse.csr_array(linalg.cholesky(mass.toarray()))
            norm = linalg.norm(root @ A / np.sqrt(w))
            for tol, seed in itertools.product(family.tols, seeds):
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    U, s, Vh = pc.rsvd(A, tol=tol, mass=(mass, w), rng=seed)
                error = linalg.norm(root @ (A - U * s @ Vh) / np.sqrt(w)) / norm
                yield Run(name, tol, 0.0, error, tol, not caught, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed, on the coarsest meshes")
    size = (range(1), slice(1)) if parser.parse_args().quick else (range(10), slice(None))
    summary = summarise(list(study(*size)))
    print(f"{summary.resolved} of {summary.runs} runs gave no warning.")
    print(f"{summary.over_tol} of those were over tol, and the worst had {summary.worst:.2f} tol.")


if __name__ == "__main__":
    main()
