"""Copies of stored files, changed in ways that `load` must refuse."""

import json

import numpy as np


def damaged(original, damage, folder):
    """The path of a copy, after `damage(tree, arrays)` has changed its description or arrays."""
    with np.load(original) as members:
        arrays = dict(members)
    damage(tree := json.loads(arrays["description"].item()), arrays)
    arrays["description"] = np.array(json.dumps(tree).encode())
    np.savez(path := folder / "damaged.npz", **arrays)
    return path
