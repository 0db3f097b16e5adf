# On the RTS-GMLC test system: the cheapest dispatch that survives any one line outage in 95 % of
# the hours. See docs/test-systems.md.
#
#   git clone --depth 1 https://github.com/GridMod/RTS-GMLC
#   condflex run --configfile config/examples/rts_gmlc.yaml

run:
  name: rts_gmlc
  variants: [ellipsoid]

data:
  source: rts_gmlc
  rts_gmlc:
    folder: RTS-GMLC/RTS_Data
    # The four wind farms. Add PV and RTPV to make solar uncertain too.
    uncertain: [WIND]

period:
  train: [2020-01-01, 2020-09-30]
  test: [2020-10-01, 2020-12-31]

grid:
  response: reserves
  curtailment: true
  outages: all

schedule:
  objective: cost
  reliability: 0.95
