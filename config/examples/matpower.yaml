# A MATPOWER case with three wind and solar sites added: the cheapest dispatch that holds in 95 % of
# the hours. docs/test-systems.md says where to get the case, and how to make series.csv.
#
#   condflex run --configfile config/examples/matpower.yaml

run:
  name: matpower
  variants: [ellipsoid]

data:
  source: matpower
  matpower:
    case: pglib_opf_case118_ieee.m
    renewable_mw: {"10": 300, "59": 300, "90": 200}
    # Columns time, cf_10, cf_59 and cf_90. Without a load column, the case's own loads hold.
    timeseries: series.csv
    synthetic: true # as the manual's series.csv is; remove this line for measured series
    credit: IEEE PES Power Grid Library, CC BY 4.0

period:
  train: [2016-01-01, 2017-12-31]
  test: [2018-01-01, 2018-03-31]

grid:
  response: reserves
  curtailment: true
  window: 0.2 # the case has no ramp rates, so each unit can move by this share of its rating

schedule:
  objective: cost
  reliability: 0.95
