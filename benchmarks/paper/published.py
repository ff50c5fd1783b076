"""What section 6 of the paper reports (Jeon, Chu, Pasupathy, Shashaani, arXiv:2311.04159)."""

SIZES = (500, 1000, 2000, 5000)
RUNS = 1000
SIDE_RUNS = 100_000  # The runs that give the true bias, deviation and quantile of the error.
ROUNDING = 0.05

# Each row has a figure for each of SIZES. Coverage is in percent.
TABLES = {
    "gamma": {
        ("coverage", "FOB-I"): (90.3, 92.0, 93.5, 95.0),
        ("coverage", "NOB-I"): (88.7, 90.3, 91.7, 93.7),
        ("coverage", "FOB-II"): (75.4, 82.5, 89.0, 93.0),
        ("coverage", "NOB-II"): (72.6, 82.4, 85.6, 91.6),
        ("half-width", "FOB-I"): (91.3, 68.1, 49.6, 32.4),
        ("half-width", "NOB-I"): (90.1, 67.3, 49.6, 32.9),
        ("half-width", "FOB-II"): (81.7, 63.8, 47.5, 31.9),
        ("half-width", "NOB-II"): (79.5, 62.7, 46.9, 32.0),
        ("bias", "FOB-I"): (13.9, 10.4, 7.3, 4.5),
        ("bias", "NOB-I"): (13.9, 10.4, 7.3, 4.5),
        ("std", "FOB-I"): (20.4, 12.9, 8.0, 4.1),
        ("std", "NOB-I"): (20.5, 12.9, 8.0, 4.1),
        ("0.8-quantile", "FOB-I"): (29.2, 21.2, 14.3, 8.3),
        ("0.8-quantile", "NOB-I"): (30.4, 22.0, 14.7, 8.6),
        ("0.8-quantile", "FOB-II"): (9.2, 7.3, 5.1, 3.1),
        ("0.8-quantile", "NOB-II"): (10.1, 8.0, 5.6, 3.3),
    },
    "inventory": {
        ("coverage", "FOB-I"): (93.3, 92.2, 93.9, 94.7),
        ("coverage", "NOB-I"): (88.5, 89.4, 91.6, 91.9),
        ("coverage", "FOB-II"): (92.4, 91.9, 93.4, 92.8),
        ("coverage", "NOB-II"): (86.8, 88.6, 90.5, 91.1),
        ("half-width", "FOB-I"): (415.1, 363.9, 289.3, 179.1),
        ("half-width", "NOB-I"): (400.0, 346.0, 276.7, 176.1),
        ("half-width", "FOB-II"): (391.5, 346.6, 278.9, 174.3),
        ("half-width", "NOB-II"): (370.1, 330.0, 266.1, 171.1),
        ("bias", "FOB-I"): (115.8, 74.9, 28.2, 5.1),
        ("bias", "NOB-I"): (116.9, 75.4, 28.7, 5.6),
        ("std", "FOB-I"): (164.1, 107.5, 59.1, 14.1),
        ("std", "NOB-I"): (166.5, 109.2, 59.8, 14.8),
        ("0.8-quantile", "FOB-I"): (158.4, 93.9, 27.0, 17.9),
        ("0.8-quantile", "NOB-I"): (167.4, 97.1, 32.5, 19.7),
        ("0.8-quantile", "FOB-II"): (130.3, 75.3, 25.9, 21.2),
        ("0.8-quantile", "NOB-II"): (134.0, 76.8, 29.3, 22.3),
    },
}

INVENTORY_QUANTILE = 1848.8  # The paper's approximation to the true 0.9-quantile.
INVENTORY_ERROR_AT_500 = {"bias": 74.7, "std": 272.4, "0.8-quantile": 177.2}
