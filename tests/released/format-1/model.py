def value(scenarios):
    equity, spread = scenarios["equity"], scenarios["spread"]
    return 300 + 300 * equity + 90 * equity**2 - 5000 * spread
