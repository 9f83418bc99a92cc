"""The thresholds that several parts of the sample clock share. The rest stand where they act."""

# Longer blocks more surely hold a prompt arrival, but slow the first verdict and each detection.
BLOCK_S = 1.0
# With fewer, a slope cannot be told from one late block.
FEWEST_BLOCKS_FOR_SLOPE = 4
# No noise estimate goes below this. Derived: such jitter costs 0.07% of phase locking at 60 Hz.
LEAST_NOISE_S = 1e-4

# How far the true rate may lie from the nominal one. Measured: -605 to +764 ppm on Unicorns.
NOMINAL_RATE_ERROR = 2e-3
# The SD of a rate that has been fitted once. Smaller steadies a short segment's line, but holds
# it to the old rate for longer.
FITTED_RATE_SD = 5e-5
# The most by which a fitted rate may still be off. Larger hides small steps among the drift.
FITTED_RATE_ERROR = 4 * FITTED_RATE_SD

# A lasting rise of this size is a step, however ragged the arrivals after it. Measured: no sample
# of a congested link was over 0.27 s late. An 8-bit counter's wrap at 256 Hz, 1 s, lies above it.
SURE_STEP_S = 0.9
# While a counter runs on, a smaller rise is taken for a standing queue. Lower finds smaller clock
# steps, but breaks the recording at queues.
SMALLEST_CLOCK_STEP_S = 0.1
# The smallest step that is looked for. One lost sample, a whole period, must exceed it with noise.
SMALLEST_STEP_PERIODS = 0.6
# A gap counts as whole wraps of the counter only to within 1/8 of a wrap. Derived: a restart of
# random length then passes for wraps at most one time in four.
WRAP_TOLERANCE = 1 / 8
# When times must give way to an earlier fit, samples stay this far apart. Closer catches up
# sooner, but distorts those samples more.
CLOSEST_SPACING_PERIODS = 0.25
