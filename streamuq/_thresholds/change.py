"""The change detector's constants.

They were set by ``python -m benchmarks.change``, on its tuning processes alone. The part of that
study which is most sensitive to each is named beside it.
"""

# Scores (parts "spikes", "delays" and "incidents").
CAP = 2.5  # The most that a lone observation can score, in standard deviations.
HIGHEST_SCORE = 12.5  # The most that each of several in a row can.
FASTEST_GROWTH = 4.0  # Of the gaps between scores, in a tail beyond the baseline.
LAG = 32  # A jump is the rise over this many observations. It is scored if the baseline is poor,
SLOW = 4 * LAG  # or has a correlation time longer than this.

# Limits (parts "calm" and "rates").
CELLS_IN_WINDOW = 8  # A window's noise is measured on cells that are this many times shorter.
FEWEST_CELLS = 64  # Unless that leaves fewer than this.
# The independent tests that all sums are worth while one of them turns over, at this rate of false
# alarms. It grows as a power of that: rarer crossings are briefer, and lie in less certain tails.
TESTS, TESTS_AT, TESTS_GROWTH = 140.0, 500_000, 0.45
TIMES_A_FREEDOM = 3.5  # Correlation times that give a long window's variance one degree of freedom,
SHORT_FREEDOM = 2.0  # and the further degrees that they give the shortest window's.
PLENTY = 256  # Cells, to read a skewness or kurtosis from.
SKEW = 1.2  # A baseline lacks the rarest excursions, so its skewness is raised this many times,
SKEW_DOUBT = 250.0  # and further by this over its effective sample size.
SPIKE_ROOM = 4 * CAP  # Added to each limit in quadrature, so that one observation cannot cross it.
# However poor the baseline, a mean score beyond GROSS is a change. It goes from the first figure to
# the second with the baseline's count of correlation times: with few, it may be a random walk.
GROSS, GROSS_TIMES = (12.0, 7.5), (6, 18)
LONGEST_WINDOW = 8192
WINDOWS_IN_BASELINE = 3  # A baseline vouches for no window longer than this part of itself.

# Learning (parts "short" and "incidents").
FEWEST = 100  # Observations, for ``learn=``.
FIRST_TRY, FIRST_TRUSTED = 512, 1536  # Observations, for ``learn="auto"``.
BEYOND = 4.0  # The least mean score that is a change while a baseline is provisional.
FEWEST_CYCLES = 4
FEWEST_TIMES = 40  # Correlation times in a baseline that is ``ok``.
FEWEST_EVENTS = 4
PATIENCE = 4096  # Observations after which a detector that is not ready warns.
ENOUGH = 20_000  # An ``ok`` baseline of this length, and of ENOUGH_CYCLES, grows no more.
ENOUGH_CYCLES = 8
MOST = 131_072  # No baseline grows past this length, or MOST_CYCLES if that is more.
MOST_CYCLES = 16

# Cycles (parts "calm" and "incidents").
CYCLE_SHARE = 0.25  # A cycle that was not given is used if it predicts this much of the variance,
SLIP, SLIP_SCATTERS = 0.5, 4.0  # unless its phase moves this many observations and scatters.
FOLDS = 8
SCALE_VALUES = 64  # Neighbouring phases are pooled until a scale rests on this many values.

# When to look (parts "delays" and "speed").
SHORTEST_PAUSE, CHUNK, LONGEST_PAUSE = 8, 24, 2048
EVERY = 2  # The lookout takes one in this many of a chunk's values.
UNUSUAL = 0.001  # The share of calm chunks beyond each bound that prompts a look, at TESTS_AT.
FADING = 0.8  # The weight of each chunk in a fading sum, against the next one.
NEAR = 0.6  # A sum past this share of its limit is followed closely.

# Describing an alarm (part "delays").
LIKELY = 0.75  # A sum past this share of its limit has changed too.
WIDER = 2.0  # When both have changed, steps that grew this many times make it a change of spread.

# After an alarm (tests/test_change_course.py).
QUIET = 4  # A series is back to normal after this many times the alarm's delay without another.
SHORTEST_QUIET = 128
