"""A statistic and the data in use at one moment, and every question that they answer."""
