"""A Gaussian process given data: the observations, the linear algebra, and the posterior."""
