"""From single OPFs to the verdict on a plan: the states to test, their order, the cache and the counts."""
