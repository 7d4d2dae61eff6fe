# The campaign of Nghia, Tuan, Duong and Poor (arXiv 1701.04960). A key left out keeps the value
# shown here. docs/configuration.md has the details.

title: null                # of the report
seed: 2017                 # with a draw's index and `channel`, it fixes the draw's channels
draws: 200                 # channel draws at each grid point
# There are also max_min, min_power, zf_exact, mrt, slnr, gsvd, null_space_noise, sum_rate, and your
# own: mine.py:name.
# A mapping gives a method a name and settings: {method: slnr, power: sum_secrecy, name: slnr_tuned}.
# A setting with a list is swept for that method alone: {method: mine.py:mix, alpha: [0.1, 1]}.
methods: [see, ee, sum_secrecy, zf]

# The scenario. A list is a sweep, and the grid is every combination.
# Powers are in dB, where 0 dB is 1 W, or carry a unit: "30 dBm", "1 W", "100 mW".
# p_max_db, noise_db and min_rate_bits also take a value for each user: {per_user: [0, 3, 6]}.
p_max_db: [-10, -5, -2.5, 0, 2.5, 5, 10, 15, 20]   # each transmitter's power limit
circuit_power_db: [7, 10]  # circuit power of the whole system
streams: [3, 4]            # data streams for each user
users: 3                   # each with a transmitter of its own, unless `transmitters` is set
tx_antennas: 12            # at each transmitter
rx_antennas: 6             # at each user
eve_antennas: 9            # at the eavesdropper; 0 means that nobody listens
noise_db: 0                # noise power at each user's antennas
eve_noise_db: 0            # noise power at the eavesdropper's antennas
min_rate_bits: 1           # floor on each secrecy rate (each plain rate for ee), bit/s/Hz;
                           # null: no floors, and a negative secrecy rate counts as 0
max_leakage_bits: 0.05     # limit on each leakage rate, bit/s/Hz; for ee only
inefficiency: 1            # power drawn by an amplifier for each unit radiated
bandwidth_hz: null         # a value such as 20e6 adds bits per joule to the tables

# Or {model: rician, k_factor_db: 6, tx_correlation: 0.5, cross_gain_db: -10},
# or {file: mine.npz}, which also sets the numbers of users and antennas.
channel: {model: rayleigh}

together: []               # lists that advance side by side, such as [tx_antennas, eve_antennas]

engine: native             # or cvxpy, the paper's own programs: a slow reference
starts: auto               # starting points for each solve, or a number; the best result is kept
max_iterations: null       # steps before a solve stops as iteration_limit; null: the solver's limit
timeout_s: null            # the longest that your own function may take over one draw
depends_on: []             # files that your code reads where Python cannot see it, as through h5py
chunk_size: auto           # draws in one job; never changes a result
keep_beamformers: true     # false saves most of the disk space

# Further figures by name, such as
# {by_streams: {x: p_max_db, y: see, hue: streams, filter: {method: see, circuit_power_db: 7}}}
figures: {}

# Beyond the paper. These can be swept too.
transmitters: null         # fewer than users make a downlink; null: one for each user
eavesdroppers: 1
leakage: worst             # or mean, over the eavesdroppers
noise_streams: 0           # streams of artificial noise at each transmitter
eve_error: 0               # share of the eavesdropper's scattered power that is unknown, 0 to 1
trust_estimate: false      # true designs as if the estimate were exact
antenna_power_db: null     # circuit power for each transmit antenna, on top of circuit_power_db
noise_density_dbm_hz: null # such as -174: with bandwidth_hz, it sets both noise powers
noise_figure_db: 0         # goes on top of that density
weights: null              # such as [3, 2, 1], one for each user; a sweep is a list of such lists
joint: false               # true: all transmitters serve all users, as in a cell-free network
antenna_max_db: null       # limit on each antenna's power
min_probe_power_db: null   # floor on the power toward a probe, as in channel: {probe_angle_deg: 30}
max_probe_power_db: null   # and its ceiling
surface_elements: 0        # of a reflecting surface; compare with {method: see, phases: random}
phase_bits: null           # resolution of its phases; null: continuous
element_power_db: null     # circuit power for each element
