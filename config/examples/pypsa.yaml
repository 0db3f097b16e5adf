# Your own PyPSA-Eur network: here one of 2019, with nine months to train on and three to test.
run:
  name: pypsa
  # Not nf_td: it would have to guess what the three months that it never saw are like.
  variants: [cube, nf, nf_t, nf_rich]
data:
  source: pypsa
  pypsa:
    # For several weather years, list one file for each.
    networks: [base_s_5_elec_1h.nc]
    # For buses that only a DC link joins to the rest: drop, merge or line. Without a choice, a
    # network with such an island is refused.
    islands: merge
period:
  train: [2019-01-01, 2019-09-30]
  test: [2019-10-01, 2019-12-31]
grid:
  buses: null # the file's own; a number clusters them further
