# The paper's set-up: Germany in three clusters, trained on the weather of 2013-2017 and tested on
# 2018. Building the cutouts needs a Climate Data Store account; see docs/grid-and-weather.md.
run:
  name: paper
  variants: [cube, nf, nf_t, nf_td, cube_nf_td]
data:
  source: era5
  era5:
    # The capacities and lines that the paper publishes. false: those of the clustered grid.
    paper_grid: true
    weather:
      # The paper takes radiation from SARAH-3, whose files must be ordered from CM SAF.
      # Name their folder to do the same; null takes radiation from ERA5.
      sarah_dir: null
period:
  train: [2013-01-01, 2017-12-31]
  test: [2018-01-01, 2018-12-31]
grid:
  buses: 3
