# One cell: a base station serves four users, who are dropped anew in each draw, while an
# eavesdropper listens. What does its distance cost, and how many antennas pay for their power?
# `secbf run` draws the answers into results/figures/. A key left out keeps its default.

draws: 48
methods: [see, sum_secrecy, sum_rate, zf, slnr, mrt]

transmitters: 1                  # fewer transmitters than users make a downlink
users: 4
tx_antennas: [8, 12, 20, 32, 64] # a list is a sweep, and the grid is every combination
rx_antennas: 1
eve_antennas: 4
streams: 1
min_rate_bits: 0                 # so that a user beside the eavesdropper can be left out

p_max_db: 46 dBm                 # the tables say 16 dB, since 0 dB is 1 W
inefficiency: 2.5                # the amplifiers are 40 % efficient
circuit_power_db: 10 W
antenna_power_db: 200 mW         # for each transmit antenna, on top of that

bandwidth_hz: 20 MHz
noise_density_dbm_hz: -174       # with the bandwidth and the noise figure, -94 dBm of noise
noise_figure_db: 7

channel:
  model: rayleigh
  user_radius_m: 250
  min_distance_m: 35
  eve_distance_m: [50, 150, 300, 500, 800]   # in a random direction
  reference_loss_db: 15.3        # at 1 m; with the exponent, 128.1 dB at 1 km
  path_loss_exponent: 3.76
  shadowing_db: 8

# Each swept key must be in x, hue, panels or filter, so that no figure averages over it.
# After an edit here, `secbf plot` draws them again without solving.
figures:
  see_vs_distance: {x: eve_distance_m, y: see, hue: method, filter: {tx_antennas: 8}}
  see_vs_antennas: {x: tx_antennas, y: bits_per_joule, hue: method, filter: {eve_distance_m: 150}}
