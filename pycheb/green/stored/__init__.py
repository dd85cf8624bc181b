"""The parts of `green.fit`: reading stored pairs, the regression, and its appraisal."""
