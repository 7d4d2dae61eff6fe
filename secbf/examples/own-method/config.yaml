# A paper on a method of your own: mine.py has WMMSE with a price on leakage. How close does it come
# to the built-in design, at what price, and how fast? `secbf run` draws six figures that say so.
# Such a config runs the code that it names. A key left out keeps its default.

title: WMMSE with a price on leakage
draws: 100
methods:
  - {method: mine.py:priced, name: proposed, price: [0.01, 0.1, 0.3, 1, 10]}
  - {method: sum_secrecy, starts: 1}   # the built-in design, from one start like ours
  # Baselines set their powers for energy efficiency, unless they are told that rate is what counts.
  - {method: slnr, power: sum_secrecy}
  - {method: zf, power: sum_secrecy}
  - {method: mrt, power: sum_secrecy}

transmitters: 1                  # a downlink
users: 4
rx_antennas: 1
streams: 1
tx_antennas: [8, 12, 16, 20]     # a list is a sweep, and the grid is every combination,
eve_antennas: [4, 8, 12, 16]
together: [tx_antennas, eve_antennas]   # but these two lists are read side by side

p_max_db: [0 dBm, 5 dBm, 10 dBm, 15 dBm, 20 dBm]
noise_db: 0 dBm
eve_noise_db: 0 dBm
circuit_power_db: 10 dBm
min_rate_bits: null              # no floors, and a negative secrecy rate counts as 0

# Each swept key must be in x, hue, panels or filter, so that no figure averages over it.
# After an edit here, `secbf plot` draws them again without solving; add `--format tex` for pgfplots.
figures:
  rate_vs_power:
    x: p_max_db
    y: sum_secrecy_rate
    hue: method
    filter: {tx_antennas: 8, price: 0.3}
    labels: &names {proposed: Proposed, sum_secrecy: Path-following}
  rate_vs_price:                 # methods without that setting are level lines
    x: price
    y: sum_secrecy_rate
    hue: method
    filter: {tx_antennas: 8, p_max_db: 10 dBm}
    labels: *names
    xscale: log
    xlabel: Price on leakage $\lambda$
  rate_vs_antennas:
    x: tx_antennas
    y: sum_secrecy_rate
    hue: method
    filter: {p_max_db: 10 dBm, price: 0.3}
    labels: *names
  user_rates:
    kind: cdf
    x: secrecy_rate
    hue: method
    filter: {tx_antennas: 8, p_max_db: 10 dBm, price: 0.3}
    labels: *names
    bands: false
  convergence:                   # a built-in figure, declared again to change it
    kind: convergence
    y: sum_secrecy_rate
    filter: {p_max_db: 10 dBm, price: 0.3}
    labels: *names
  time_vs_antennas:              # mind that ours is plain NumPy, and the others are compiled
    x: tx_antennas
    y: seconds
    hue: method
    filter: {p_max_db: 10 dBm, price: 0.3}
    labels: *names
