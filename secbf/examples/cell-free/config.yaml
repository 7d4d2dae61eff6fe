# A cell-free network: 16 access points serve 8 users together, while an eavesdropper listens. All
# are dropped anew in each draw. What does fairness give the weakest users, and who pays for it?
# `secbf run` draws the answers into results/figures/. A key left out keeps its default.

title: Fairness in a cell-free network
draws: 400
methods: [max_min, sum_secrecy]

joint: true                      # every access point sends every user's signal, coherently
transmitters: 16
tx_antennas: 1                   # at each access point
users: 8
rx_antennas: 1
eve_antennas: 4
streams: 1
min_rate_bits: 0                 # so that sum_secrecy may leave a user out

p_max_db: 20 dBm                 # at each access point
circuit_power_db: 5 W
bandwidth_hz: 20 MHz
noise_density_dbm_hz: -174       # with the bandwidth and the noise figure, -94 dBm of noise
noise_figure_db: 7

channel:
  model: rayleigh
  tx_radius_m: 500               # all three are discs around the origin
  user_area_radius_m: 500
  eve_area_radius_m: 500
  reference_loss_db: 30.5        # at 1 m
  path_loss_exponent: 3.67
  shadowing_db: 4

# After an edit here, `secbf plot` draws them again without solving.
figures:
  user_rates: {kind: cdf, x: secrecy_rate, xlim: [0, 12]}   # over all users of all draws
  worst_user: {kind: cdf, x: min_secrecy_rate}              # over the draws
