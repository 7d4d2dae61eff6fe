# A reflecting surface helps a base station reach two users 50 m away, past an eavesdropper. Each
# element draws power. How many elements pay for themselves, and where should the surface stand?
# `secbf run` draws the answers into results/figures/. A key left out keeps its default.

title: A reflecting surface
draws: 120
methods:
  - see                          # optimises the phases with the beamformers
  - {method: see, name: two_bit, phase_bits: 2}
  - {method: see, name: random_phases, phases: random}
  - {method: see, name: no_surface, phases: off}   # so no element draws power either

transmitters: 1                  # at the origin
users: 2
tx_antennas: 4
rx_antennas: 1
eve_antennas: 2
streams: 1
min_rate_bits: 0

p_max_db: 20 dBm                 # so low that the best SEE uses it all, and has the best secrecy rate
circuit_power_db: 1 W
element_power_db: 15 mW          # for each element, on top of that
noise_db: -80 dBm
eve_noise_db: -80 dBm

# These two lists are read side by side: first the size varies, and then the position. That makes
# 14 points, where every combination would make 56.
together: [surface_elements, surface_x_m]
surface_elements: [8, 16, 32, 48, 64, 96, 160, 48, 48, 48, 48, 48, 48, 48]
channel:
  surface_x_m: [50, 50, 50, 50, 50, 50, 50, 0, 5, 15, 25, 35, 45, 60]
  surface_y_m: 3
  user_positions_m: [[50, 0], [52, -2]]
  eve_positions_m: [[44, -3]]
  model: rayleigh
  path_loss_exponent: 3.8        # the direct links are obstructed,
  surface_path_loss_exponent: 2.2   # and the surface's are not

# After an edit here, `secbf plot` draws them again without solving.
figures:
  see_vs_elements:
    x: surface_elements
    y: see
    hue: method
    filter: {surface_x_m: 50}
    labels: &names
      see: Optimised phases
      two_bit: Two-bit phases
      random_phases: Random phases
      no_surface: No surface
  secrecy_vs_position:
    x: surface_x_m
    y: sum_secrecy_rate
    hue: method
    filter: {surface_elements: 48}
    labels: *names
  layout: {size: [3.5, 2.2]}      # the map
