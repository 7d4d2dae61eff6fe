# One array for sensing and for secrecy: a base station serves two users, and must put power on a
# radar target, which is also the eavesdropper. What does that power cost in secrecy?
# `secbf run` draws the answers into results/figures/. A key left out keeps its default.

title: Secrecy against the power on a radar target
draws: 80
methods: [sum_secrecy]

transmitters: 1
users: 2
tx_antennas: 12
rx_antennas: 1
eve_antennas: 2
streams: 1
noise_streams: [0, 1]            # artificial noise can light the target, and tells it nothing
min_rate_bits: null              # no floors, and a negative secrecy rate counts as 0

p_max_db: 1 W
circuit_power_db: 1 W
noise_db: -80 dBm
eve_noise_db: -80 dBm
# The floor on a(θ)ᴴ R a(θ), the power toward the target. 12 antennas can make 12 W of 1 W.
min_probe_power_db: [0.5 W, 2 W, 4 W, 6 W, 8 W, 10 W, 11 W, 11.5 W]

channel:
  model: rician
  k_factor_db: 15
  user_distance_m: 100
  user_angle_deg: {per_user: [-45, -10]}
  eve_distance_m: 60
  eve_angle_deg: 30
  probe_angle_deg: 30            # the target is a probe: a steering vector at that angle

# Each swept key must be in x, hue, panels or filter, so that no figure averages over it.
# After an edit here, `secbf plot` draws them again without solving.
figures:
  secrecy_vs_target_power:
    x: min_probe_power_db
    y: sum_secrecy_rate
    hue: noise_streams
    labels: {1: With artificial noise}
    xlabel: Least power toward the target (W)
  beampattern:                   # a built-in figure, declared again to change it
    hue: min_probe_power_db
    filter: {noise_streams: 1, min_probe_power_db: [0.5 W, 6 W, 11.5 W]}
    labels: {0.5 W: Target needs 0.5 W, 6 W: Target needs 6 W, 11.5 W: Target needs 11.5 W}
