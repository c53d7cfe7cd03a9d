def total(X):
    return float(X.sum(dtype="float64"))
