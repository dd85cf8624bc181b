"""The algorithms behind `Chebfun2`. They take and give `LowRank` sums of products."""
