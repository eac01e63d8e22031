"""The other side of the speed benchmark. Neither glmnet nor DoubleML is a dependency."""
