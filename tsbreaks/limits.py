"""Limits on input, set well above real use. Past one, a call is refused before it allocates."""

# Data and formulas
FILE_BYTES = 200_000_000
MAGNITUDE = 1e60  # Sums of squares of squares must stay within floating point.
FORMULA_LENGTH = 10_000
FORMULA_DEPTH = 30
EXPRESSION_PARTS = 400
TERMS = 1_000
TREND_DEGREE = 10
SPLINE_DF = 100
COLUMNS = 1_000
DESIGN_CELLS = 200_000_000

# Tests and searches
LAGS = 500
LEADS_LAGS = 100
BREAKS = 20
BREAKING_COLUMNS = 80
SEARCH_CANDIDATES = 5_000_000
SEARCH_NOBS = 20_000
SEARCH_MINUTES = 5
FORMULA_SEARCH_NOBS = 50_000  # For ? and maybe().
FORMULA_SEARCH_CELLS = 1_000_000  # Rows times the columns that are stated, offered or seasonal.
EVENTS = 20  # The dated terms that ? may add.
OFFERS = 50
SYSTEM_SERIES = 12
VAR_ORDER = 60
ARDL_ORDERS = 200_000  # Combinations that a criterion compares.

# Simulation
DRAWS = 1_000_000
DIAGNOSIS_BOOTSTRAP_NOBS = 30_000  # Past this a diagnosis bootstraps only if asked to.
SIMULATION_MINUTES = 15
SIMULATED_VALUES = 100_000_000_000
SETTINGS = 10_000

# Dynamics
ARIMA_ORDERS = (24, 3, 24, 4, 2, 4, 366)  # p, d, q, P, D, Q, s
ARMA_COEFFICIENTS = 30
ARMA_LAG = 200
ARMA_WORK = 100_000_000  # One likelihood takes about T times the square of the longest lag.
NOISE_COLUMNS = 400  # For the noise that is found, and not stated.
NOISE_CELLS = 10_000_000  # Rows times columns.
NOISE_WORK = 3_000_000_000  # Rows times the square of the columns.
UNASKED_NOISE_WORK = 200_000_000
DECAYS = 10
OUTLIERS = 30
WEIGHTS = 100_000
FORECAST_STEPS = 10_000
RESPONSE_STEPS = 1_000
RESPONSE_CELLS = 100_000_000  # Draws times steps times the square of the series.
WHITE_TERMS = 500  # The squares and products in White's test.
