"""The change detector's constants.

They were set by ``python -m benchmarks.change``, on its tuning processes and made-up incidents.
The part of that study which is most sensitive to each is named beside it.
"""

# Scores (parts "spikes", "delays" and "incidents").
CAP = 2.5  # The most that a lone observation can score, in standard deviations.
HIGHEST_SCORE = 12.5  # The most that each of several in a row can.
FASTEST_GROWTH = 4.0  # Of the gaps between scores, in a tail beyond the baseline.
OUTERMOST = 3.5  # The farthest score whose quantile is consulted on that growth.
LAG = 32  # A jump is the rise over this many observations. It is scored if the baseline is poor,
SLOW_LEVEL = 4 * LAG  # or has a correlation time longer than this.
SELDOM = 0.15  # A floor or ceiling with a smaller share of the values has rests of unknown length.

# Limits from the noise (parts "calm" and "rates").
CELLS_IN_WINDOW = 8  # A window's noise is measured on cells that are this many times shorter.
FEWEST_NOISE_CELLS = 64  # Unless that leaves fewer than this.
# The independent tests that all sums are worth while one of them turns over, at this rate of false
# alarms. It grows as a power of that: rarer crossings are briefer, and lie in less certain tails.
TESTS, TESTS_AT, TESTS_GROWTH = 110.0, 500_000, 0.45
TIMES_A_FREEDOM = 3.5  # Correlation times that give a long window's variance one degree of freedom,
SHORT_FREEDOM = 2.0  # and the further degrees that they give the shortest window's.
PLENTY = 256  # Cells, to read a skewness or kurtosis from.
SKEW = 1.2  # A baseline lacks the rarest excursions, so its skewness is raised this many times,
SKEW_SIZE_DOUBT = 250.0  # and further by this over its effective sample size.
BRIEF, BRIEF_RECORD = 16, 1.6  # A sum this short may go this many times as far as in the baseline.
LONGEST_WINDOW = 8192
WINDOWS_IN_BASELINE = 3  # A baseline vouches for no window longer than this part of itself.

# Limits for a poor baseline (parts "short" and "incidents"). Each doubt is divided by the count of
# correlation times, and added: with few, the series may be a random walk.
GROSS, GROSS_DOUBT = 5.0, 30.0  # A mean score that is a change, whatever the noise,
SUREST = 12.0  # and one that is however few the times.
RECORD, RECORD_DOUBT = 1.1, 10.0  # After an incident, so is this multiple of the baseline's record,
FAR = 2.0  # or of this mean score, if that is more.
BEYOND = 4.0  # The least mean score that is a change while a baseline is scant.
# Rare events in a row that are no change, until so many bursts are seen.
BURST, BURST_EVENTS = 32, 8

# Learning (parts "short" and "incidents").
FEWEST_LEARNED = 100  # Observations, for ``learn=``.
FIRST_TRY, FIRST_TRUSTED = 512, 1536  # Observations, for ``learn="auto"``.
SOUND_CYCLES = 4
FEWEST_TIMES = 40  # Correlation times in a baseline that is ``ok``.
RESTLESS = 12  # With fewer than this, the level may never return, and a drift is learned as usual.
FEWEST_EVENTS = 4
PATIENCE = 4096  # Observations after which a detector that is not ready warns.
ENOUGH = 20_000  # An ``ok`` baseline of this length, and of ENOUGH_CYCLES, grows no more.
ENOUGH_CYCLES = 8
MOST = 131_072  # No baseline grows past this length, or MOST_CYCLES if that is more.
MOST_CYCLES = 16
SUSPECT_EVENTS = 64  # A baseline as skewed as fewer events make it may hold an incident.
# A baseline's worst episode has the farthest mean of this many scores, and ends at this mean.
EPISODE, EPISODE_ENDS = 16, 0.5

# Cycles (parts "calm" and "incidents").
PROFILE_SHARE = 0.25  # A cycle that was not given is used if it predicts this much of the variance.
MOST_WAVES = 14  # It spans the fewest of its strongest waves, up to this many,
AS_GOOD = 1.15  # that leave no more than this multiple of the least variance.
# A period is whole unless its phase slips so many values and scatters.
SLIP, SLIP_SCATTERS = 0.5, 4.0
FOLDS = 8
SCALE_VALUES = 64  # Neighbouring phases are pooled until a scale rests on this many values.

# When to look (parts "delays" and "speed").
LEAST_PAUSE, CHUNK, MOST_PAUSE = 8, 40, 8192
FIRST_PAUSE = 24  # With a new baseline: about as soon as a change that came with it can show.
# A baseline that is still growing gets at least this many in its own length.
LOOKS_IN_BASELINE = 32
WILD = 4.25  # A value that scores more than this prompts a look at once.
RUN = 12  # So do this many high or low values in a row, at the end of a chunk.
UNUSUAL = 0.001  # The share of calm chunks beyond each of the lookout's bounds, at TESTS_AT,
MARGIN = 0.1  # before each is moved out by this share of the range between them.
CHUNK_FADING = 0.8  # The weight of each chunk in a fading sum, against the next one.
NEAR = 0.55, 0.75  # A short sum, and a long one, past this share of its limit is followed closely.

# Describing an alarm (part "delays").
LIKELY = 0.75  # A sum past this share of its limit has changed too, or is still changed.
WIDER = 2.0  # When both have changed, steps that grew this many times make it a change of spread.

# After an alarm (part "incidents").
# A series is back to normal after this many of the alarm's windows without a sign of it.
QUIET_WINDOWS = 3
SHORTEST_QUIET = 128
WORSE = 2.0  # Until then, only a sum this many times as far out as before raises another alarm.
