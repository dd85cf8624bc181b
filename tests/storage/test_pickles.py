"""What users pickled with the first release still loads, although modules have moved."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pickled_objects import BUILDERS, observed

FIXTURES = Path(__file__).parent / "fixtures" / "pickles-1"
VALUES = json.loads((FIXTURES / "values.json").read_text())


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("*.pickle")), ids=lambda file: file.stem)
def test_pickles_of_the_first_release_still_load(file):
    """These files and the values seen in them were written once. Never write them again."""
    loaded = pickle.loads(file.read_bytes())
    for obj in loaded, pickle.loads(pickle.dumps(loaded)):
        for found, parts in zip(observed(obj), VALUES[file.name.split(".")[0]], strict=True):
            np.testing.assert_allclose(np.ravel(found), np.array(parts).view(complex), 1e-9, 1e-9)


def test_every_kind_has_a_pickle():
    assert set(VALUES) == set(BUILDERS)


def test_a_pickle_loads_before_the_package_is_imported():
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).rank)"
    command = [sys.executable, "-c", script, FIXTURES / "chebfun2.pickle"]
    assert int(subprocess.run(command, capture_output=True, check=True).stdout) > 5
