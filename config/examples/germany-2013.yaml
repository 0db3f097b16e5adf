# The nearest public data to the paper's own: Germany as one bus of a PyPSA-Eur v2025.04.0 network,
# with the paper's fleet and the weather of 2013. docs/paper.md says where the file is from.
run:
  name: germany-2013
  variants: [cube, nf, nf_t, nf_td, cube_nf_td, nf_rich]
  chunk_hours: 4416
data:
  source: pypsa
  pypsa:
    networks: [base_s_4_elec.nc]
    countries: [DE]
# Each half of the year is tested with models of the other, so every hour is tested once, and both
# halves span winter and summer.
period:
  train: [2013-01-01, 2013-06-30]
  test: [2013-07-01, 2013-12-31]
scenarios:
  swapped:
    period:
      train: [2013-07-01, 2013-12-31]
      test: [2013-01-01, 2013-06-30]
