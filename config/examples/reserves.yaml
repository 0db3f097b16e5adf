# What is the cheapest dispatch that survives the loss of any one line in 95 % of hours, and what do
# 90 and 99 % cost? This asks it of the synthetic demo, so it needs no files and no internet.
run:
  name: reserves
  variants: [ellipsoid]
data:
  source: demo # with reserves, its buses have units with costs, and its lines emergency ratings
period:
  train: [2016-01-01, 2017-12-31]
  test: [2018-01-01, 2018-12-31]
  stride: 73 # 120 hours, to be quick; 1 solves the whole year
grid:
  buses: 12
  line_scale: 0.5 # tight enough that outages shape most hours
  response: reserves
  curtailment: true
  outages: all
schedule:
  objective: cost
  reliability: [0.95, 0.9, 0.99] # the first is scheduled, and all three make up the curve
  calibration_hours: 200 # also to be quick; more hours meet the reliability more closely
