# yaml-language-server: $schema=config.schema.json
# Every setting of condflex, with its default. Generated from src/condflex/config/ by
# `make config`. Put only what you change in config/config.yaml, or pass --configfile.

# This section says what to compare, and under which name.
run:
  # Outputs go to results/<name>, resources/<name> and logs/<name>.
  name: default
  # These entries of the `variants` catalogue are solved and compared.
  variants: [cube, nf, nf_t, nf_td, cube_nf_td, nf_rich]
  # Each solve job takes this many test hours. It changes no result. null means a year for a few
  # buses, and down to a week for large grids, outages or Gurobi.
  chunk_hours: null

# This section says where the grid and its history come from.
data:
  # The data come from demo (synthetic, offline) or from another of the sections below.
  source: demo
  # This source reads your own tables of buses, lines, units and time series.
  tables:
    # This table has the columns bus, renewable_mw and, unless there are units, conventional_mw.
    # Optional columns x and y hold longitude and latitude.
    buses: buses.csv
    # This table has the columns line, bus0, bus1, capacity_mw (inf: no limit) and admittance_mw,
    # and optionally emergency_mw, shift_deg and in_service. A single bus needs none.
    lines: lines.csv
    # This table lists the generators, with the columns unit, bus and rating_mw, and optionally
    # minimum_mw, reach_mw, cost_per_mwh, carrier and in_service. With null, each bus has one.
    units: null
    # This table lists DC links, with the columns link, bus0, bus1, lowest_mw and highest_mw. The
    # last two bound the flow from bus0 to bus1. With null, there are none.
    links: null
    # This table has the columns time, cf_<bus> and load_<bus>, and with units optionally
    # available_<unit> in MW. Further columns can serve as context.
    timeseries: timeseries.csv
    # Columns that start with these words describe the system hour by hour, as fixed_<bus> does with
    # [fixed]. Those of listed units and links always do; see docs/data-sources.md.
    hourly: []
    # The report describes the data in these words.
    description: null
    # The report credits the data to this name.
    credit: null
    # Set this if the data are made up. Every result then says so.
    synthetic: false
    # These are needed only for what the files leave open. Times without a zone count as UTC.
    reading:
      # Text that is not Unicode is read in this encoding, such as cp1252 or cp1250.
      encoding: null
      # This character separates the cells of a text file. null finds comma, semicolon, tab or |.
      separator: null
      # This is the decimal mark where numbers like 1.234 could be read either way.
      decimal: null
      # Dates like 01/02/18 have their day, month and year in this order.
      date_order: null
      # Times without an offset are in this zone, such as Europe/Berlin or UTC+1, whatever their
      # column's name says.
      time_zone: null
      # A time marks this point of its interval. null means the start, unless the column's name says
      # otherwise.
      stamp: null
      # Hours that start between full UTC hours, as India's do, are moved down or up to one.
      round_hours: null
      # A workbook is read from this sheet, or these. null takes the one with the needed columns.
      sheet: null
  # This source reads the RTS-GMLC test system from its folder; see docs/test-systems.md.
  rts_gmlc:
    # The folder that holds SourceData and timeseries_data_files, or a clone of the repository.
    folder: RTS_Data
    # These unit types are uncertain wherever the folder holds their real-time series.
    uncertain: [WIND, PV, RTPV]
    # A unit can move from its set point as far as it ramps in this many minutes.
    reach_minutes: 10.0
    # With true, every thermal unit is on and runs at its PMin or above. With false, down to 0.
    minimum_output: false
    # After an outage, lines keep to their long-term, short-term or continuous rating.
    emergency_rating: LTE
    # These are needed only for files that were saved again and leave their format open.
    reading:
      # Text that is not Unicode is read in this encoding, such as cp1252 or cp1250.
      encoding: null
      # This character separates the cells of a text file. null finds comma, semicolon, tab or |.
      separator: null
      # This is the decimal mark where numbers like 1.234 could be read either way.
      decimal: null
      # Dates like 01/02/18 have their day, month and year in this order.
      date_order: null
      # Times without an offset are in this zone, such as Europe/Berlin or UTC+1, whatever their
      # column's name says.
      time_zone: null
      # A time marks this point of its interval. null means the start, unless the column's name says
      # otherwise.
      stamp: null
      # Hours that start between full UTC hours, as India's do, are moved down or up to one.
      round_hours: null
      # A workbook is read from this sheet, or these. null takes the one with the needed columns.
      sheet: null
  # This source reads a MATPOWER case and adds wind and solar; see docs/test-systems.md.
  matpower:
    # The MATPOWER case is read from this .m file.
    case: case.m
    # This much wind and solar capacity is added, by bus number, as in {"10": 300}.
    renewable_mw: {}
    # This table has time and cf_<bus>; and load_<bus>, or a total `load`, or the case's loads.
    timeseries: timeseries.csv
    # A unit with a ramp rate can move as far as it ramps in this time; others get grid.window.
    reach_minutes: 10.0
    # With true, a unit in service runs at its Pmin or above. With false, it can go down to 0.
    minimum_output: true
    # After an outage, lines keep to this column, or to rateA where it holds 0.
    emergency_rating: rateB
    # Emergency ratings are multiplied by this, for cases that were not made to survive outages.
    emergency_scale: 1.0
    # The report credits the data to this name.
    credit: null
    # Set this if the time series are made up. Every result then says so.
    synthetic: false
    # These are needed only for what the time series' file leaves open.
    reading:
      # Text that is not Unicode is read in this encoding, such as cp1252 or cp1250.
      encoding: null
      # This character separates the cells of a text file. null finds comma, semicolon, tab or |.
      separator: null
      # This is the decimal mark where numbers like 1.234 could be read either way.
      decimal: null
      # Dates like 01/02/18 have their day, month and year in this order.
      date_order: null
      # Times without an offset are in this zone, such as Europe/Berlin or UTC+1, whatever their
      # column's name says.
      time_zone: null
      # A time marks this point of its interval. null means the start, unless the column's name says
      # otherwise.
      stamp: null
      # Hours that start between full UTC hours, as India's do, are moved down or up to one.
      round_hours: null
      # A workbook is read from this sheet, or these. null takes the one with the needed columns.
      sheet: null
  # This source takes measured data of the German control zones.
  smard:
    # These exports are read: files, patterns or folders, with the control zone in each file's name,
    # or listed by zone as in {TenneT: [a.csv, b.csv]}. Without any, the data are downloaded.
    files: []
    # The data are downloaded from this address.
    url: 'https://www.smard.de/app/chart_data'
    # This is Germany's wind and solar capacity in MW on 1 January of each year, from SMARD. Add
    # years as you need them.
    capacity_mw: {'2015': 75965.0, '2016': 83137.0, '2017': 92007.0, '2018': 99488.0, '2019': 102823.0, '2020': 108811.0, '2021': 112529.0, '2022': 120820.0, '2023': 128785.0, '2024': 144898.0, '2025': 158815.0}
    # The years in this export of Germany's installed capacity replace those of capacity_mw.
    capacity_file: null
    # Count a day as missing if a zone reports no feed-in at all from 0 to 4 and 22 to 24 h.
    drop_windless_days: true
    # These settings are needed only for what the exports leave open. Times are German local time
    # unless time_zone is set.
    reading:
      # Text that is not Unicode is read in this encoding, such as cp1252 or cp1250.
      encoding: null
      # This character separates the cells of a text file. null finds comma, semicolon, tab or |.
      separator: null
      # This is the decimal mark where numbers like 1.234 could be read either way.
      decimal: null
      # Dates like 01/02/18 have their day, month and year in this order.
      date_order: null
      # Times without an offset are in this zone, such as Europe/Berlin or UTC+1, whatever their
      # column's name says.
      time_zone: null
      # A time marks this point of its interval. null means the start, unless the column's name says
      # otherwise.
      stamp: null
      # Hours that start between full UTC hours, as India's do, are moved down or up to one.
      round_hours: null
      # A workbook is read from this sheet, or these. null takes the one with the needed columns.
      sheet: null
  # This source generates a German-like grid and its weather.
  demo:
    # Another seed gives other weather and load on the same grid.
    seed: 0
    # If true, each bus has several units with limits and costs, and lines have emergency ratings.
    # null means true with `grid.response: reserves`, and otherwise false.
    units: null
  # This is the paper's route, from a grid, plants and weather; see docs/grid-and-weather.md.
  era5:
    # This is the two-letter code of the country. Each file below is a URL or a local path.
    country: DE
    # The grid is a folder with buses.csv, lines.csv and transformers.csv in PyPSA-Eur's layout, or
    # a PyPSA network (.nc).
    grid: 'https://data.pypsa.org/workflows/eur/osm/0.7'
    # The plants come from this powerplantmatching list. null takes the generators of the PyPSA
    # network.
    plants: 'https://data.pypsa.org/workflows/eur/powerplants/0.8.1/powerplants.csv'
    # National load comes from these OPSD files, ENTSO-E exports or tables of time and MW. Later
    # ones fill the gaps of earlier ones.
    load: ['https://data.open-power-system-data.org/time_series/2019-06-05/time_series_60min_singleindex.csv']
    # This file has the shapes of the country's regions on land. It can be NUTS, any GIS file, or a
    # csv file with WKT.
    regions: 'https://data.pypsa.org/workflows/eur/eu_nuts2021/2021-01-01/ref-nuts-2021-01m.geojson.zip'
    # Load is spread by the people in each region, from this table. null spreads it like the
    # network's own loads, or else equally over the substations.
    population: 'https://data.pypsa.org/workflows/eur/jrc_ardeco/2021/ARDECO-SNPTD.2021.table.csv'
    # With this shape of the sea zone, offshore plants that are listed on land get the weather of
    # the nearest open water.
    sea: null
    # Take the listed plants that were in service in this year.
    fleet_year: 2018
    # Each kind of plant (onshore, offshore, solar, conventional) is scaled to its national total in
    # MW. Germany's totals of 2018 are built in.
    totals_mw: {}
    # If true, the paper's table replaces the capacities and lines of three German buses.
    paper_grid: false
    # The weather comes as one atlite cutout, a file of hourly values on a lattice, per year.
    weather:
      # With build, the weather comes from the Climate Data Store, and with prebuilt from PyPSA-
      # Eur's cutouts. Or give the path or URL of your own, with {year} for the year.
      cutouts: build
      # Built cutouts take their radiation from the SIS and SID files of the SARAH satellite record
      # in this folder. null takes it from ERA5.
      sarah_dir: null
      # Built cutouts reach this far west, south, east and north, in degrees. The default holds
      # Germany's plants.
      bounds: [5.4, 47.1, 15.3, 55.5]
      # The cells of built cutouts are this many degrees wide.
      resolution: 0.3
    # These settings are needed only for what the load, plant and population tables leave open.
    reading:
      # Text that is not Unicode is read in this encoding, such as cp1252 or cp1250.
      encoding: null
      # This character separates the cells of a text file. null finds comma, semicolon, tab or |.
      separator: null
      # This is the decimal mark where numbers like 1.234 could be read either way.
      decimal: null
      # Dates like 01/02/18 have their day, month and year in this order.
      date_order: null
      # Times without an offset are in this zone, such as Europe/Berlin or UTC+1, whatever their
      # column's name says.
      time_zone: null
      # A time marks this point of its interval. null means the start, unless the column's name says
      # otherwise.
      stamp: null
      # Hours that start between full UTC hours, as India's do, are moved down or up to one.
      round_hours: null
      # A workbook is read from this sheet, or these. null takes the one with the needed columns.
      sheet: null
  # This source reads your own PyPSA or PyPSA-Eur networks.
  pypsa:
    # These netCDF files or csv folders hold one grid with its generators, loads and their time
    # series. Lines and capacities are those of the last.
    networks: []
    # Only buses whose `country` is listed here are kept, such as [DE]. An empty list keeps all.
    countries: []
    # Whether each generator is kept as a unit with its cost, ramp limit and availability, and a
    # solved network's storage and on/off status are taken as given. null means yes with
    # `grid.response: reserves`, or if the network's own dispatch is measured, and no otherwise.
    units: null
    # Capacities are `installed` (p_nom and s_nom) or `optimised` (p_nom_opt and s_nom_opt of the
    # extendable components of a solved network).
    capacities: installed
    # Whether ratings are multiplied by s_max_pu, line by line and hour by hour. grid.line_scale
    # comes on top of it.
    s_max_pu: false
    # A line with s_nom 0 is refused (error), kept without a limit (unlimited) or left out (drop).
    # One that is extendable counts as not built, and is not refused.
    unrated_lines: error
    # Buses outside the main AC grid are refused (error), left out (drop), added to the bus where
    # their link lands (merge), or kept with that link as a line (line).
    islands: error
    # This investment period is read from a network that has several.
    investment_period: null
    # Buses of these carriers form the grid, with every bus but a DC bus that a line or transformer
    # reaches.
    bus_carriers: [AC, electricity, electric, elec, el, power]
    # Loads and generators on buses of these carriers move to the grid bus that feeds them.
    low_voltage_carriers: [low voltage, LV, medium voltage, MV, distribution]
    # Generators of these carriers stand for load that is not served, and never become units.
    shedding_carriers: [load, load shedding, shedding, lost load, VOLL, slack]
  # For era5 and pypsa, these say which carriers count as what. Others are listed as ignored.
  carriers:
    # These carriers count as onshore wind.
    onshore: [onwind, Wind Onshore, wind]
    # These carriers count as offshore wind.
    offshore: [offwind, offwind-ac, offwind-dc, offwind-float, Wind Offshore]
    # These carriers count as solar.
    solar: [solar, solar-hsat, solar rooftop]
    # These carriers follow set points; the paper takes coal, gas and nuclear. With
    # data.pypsa.units, every generator but wind and solar does, whatever is listed here.
    conventional: [coal, Hard Coal, lignite, Brown Coal, CCGT, OCGT, gas, Natural Gas, nuclear]

# The training and the test period must not overlap.
period:
  # Models learn from these UTC days, the first and the last included.
  train: ['2013-01-01', '2017-12-31']
  # These UTC days are solved, the first and the last included.
  test: ['2018-01-01', '2018-12-31']
  # Every n-th test hour is solved. null means every hour, but every 37th for the demo.
  stride: null

# This section sets the size of the power system and how it is operated.
grid:
  # Every line rating is multiplied by this. PyPSA-Eur's N-1 allowance would be 0.7.
  line_scale: 1.0
  # A unit can move from its set point by this share of its rating, unless it has a reach.
  window: 0.05
  # With participation, the paper's law, units follow an imbalance by fixed shares until they
  # saturate. With reserves, each unit's up and down reserve is chosen with its set point.
  response: participation
  # The fixed shares go by capacity, are equal, or follow a weight for each bus or unit.
  participation: capacity
  # If true, a schedule may feed in just a share of each bus's wind and solar output.
  curtailment: false
  # The schedule must survive the loss of any one of these lines: none, all, or a list.
  outages: none
  # Sources that cluster make this many buses. null means 3, but `pypsa` keeps the file's.
  buses: null

# This section says what a good schedule is; see docs/real-grids.md.
schedule:
  # With index, the set points are safe on the largest set. With cost, they are the cheapest that
  # are safe on a set of one size. With given, your own dispatch is measured.
  objective: index
  # With cost, this share of hours should hold. The set gets the size that achieves it on held-out
  # training hours. Of a list, the first is scheduled, and all make up the curve of cost over
  # reliability. null means 0.95, unless `size` is set.
  reliability: null
  # With cost, this index fixes the size of the set, in place of `reliability`.
  size: null
  # At most this many held-out hours are solved to find the size for a reliability.
  calibration_hours: 2000
  # With index and reserves, a schedule may cost this share more than the cheapest dispatch for the
  # forecast alone. null means 0.05 with curtailment, and no limit without.
  cost_premium: null
  # With given, this table holds the dispatch, in the columns time and setpoint_<unit>. null takes
  # that of a solved PyPSA network.
  setpoints: null

# Limits count work, not seconds, so that results do not depend on machine load.
solver:
  # The native solver needs no licence; gurobi runs the paper's own method.
  name: native
  # No limit is exceeded by more than this anywhere in a reported set. null means 25 MW, or 0.5 MW
  # with `grid.response: reserves`.
  tolerance_mw: null
  # A set stops growing once it holds this much probability (status `capped`).
  max_coverage: 0.9999
  # The proof for one hour of a flow may split the set into at most this many boxes.
  max_boxes: 1000000
  # At most this many programs are solved to choose one hour's set points.
  max_iterations: 400
  # A mixed-integer program with more binaries than this gives way to a weaker bound.
  max_binaries: 120
  # A flow with more dimensions gets a warning and only a small share of max_boxes.
  max_flow_dimensions: 9
  # These settings apply with `name: gurobi`.
  gurobi:
    # With compact, linear steps of a model are merged and its variables get bounds. With full,
    # every step has variables of its own, as in the paper.
    form: compact
    # The search for a violating point weighs its depth inside a flow's or an ellipsoid's set by
    # this. It changes which point is found, not what is proven.
    alpha: 500.0
    # This weight takes the place of alpha for a cube.
    alpha_cube: 50000.0
    # This sets Gurobi's NumericFocus. null means 3 for a cube and otherwise 2, as in the paper.
    numeric_focus: null

# This section says what is uncertain, and how far ahead.
forecast:
  # The scheduled hour lies this many hours after the newest known value.
  lead_hours: 1
  # With false, the load is known. With total, the total load is one more uncertain value, and with
  # per_bus, each bus's load is.
  uncertain_demand: false

# This is the paper's architecture. A variant can override any key under its own `flow`.
flow:
  # The flow has this many RealNVP coupling blocks. More can bend a set further, but slow the proof.
  blocks: 4
  # Each hidden layer of a block's network has this many neurons.
  hidden_units: 12
  # Each block's network has this many hidden layers.
  hidden_layers: 1
  # A block multiplies a coordinate by no less than this, so that it can be inverted.
  scale_floor: 0.001
  # A block multiplies a coordinate by no more than this.
  scale_ceiling: 3.0
  # This is added to each capacity factor before a flow without a context network sees it.
  data_shift: -0.5
  # The shifted capacity factor is then multiplied by this.
  data_scale: 6.0
  # A network with layers of these widths, such as [64, 64], reads the context before the blocks do.
  # It finds its own data scaling and costs the solver nothing. With null, a flow has none and an
  # ellipsoid has [64, 64].
  context_layers: null
  # A context network hands this many values to the blocks.
  context_features: 8

# This is the paper's training. A variant can override any key under its own `training`.
training:
  # This seeds the first weights, the order of the hours and the choice of held-out blocks.
  seed: 0
  # This many seeds are trained in turn, and the best on the validation hours is kept.
  seeds: 1
  # The optimiser, Adam, starts with this step size.
  learning_rate: 0.005
  # Each step shrinks the weights by this times the learning rate, as in AdamW.
  weight_decay: 0.0
  # The weights that are validated and kept are a running average over about this many steps.
  averaging_steps: 1
  # Each step of the optimiser learns from this many hours.
  batch_size: 2048
  # A gradient whose norm is above this is shortened to it.
  gradient_clip: 1000.0
  # Training ends after this many epochs at the latest. An epoch is one pass over the data.
  max_epochs: 1000
  # The learning rate is multiplied by this whenever the validation loss has stalled.
  decay: 0.5
  # The validation loss has stalled once it has not improved for more than this many epochs.
  decay_patience: 10
  # Training stops after this many epochs in which the validation loss made no gain.
  stop_patience: 20
  # The validation loss must fall by this much to count as a gain. With a context network in k > 3
  # dimensions, it must fall by (k / 3)^2 times this.
  stop_gain: 0.001
  # This share of the training period is held out, to stop training and to pick among seeds.
  validation_share: 0.15
  # This further share is held out for calibration alone. With 0, the validation hours serve.
  calibration_share: 0.0
  # Hours are held out in whole blocks of this length, since neighbouring hours are alike.
  block_hours: 168

# To try a variant, add it to this catalogue and to run.variants; see docs/variants.md.
variants:
  cube:
    set: cube
  nf:
    set: flow
    context: {lags: [1]}
  nf_t:
    set: flow
    context: {lags: [1], hour_harmonics: 1}
  nf_td:
    set: flow
    context: {lags: [1], hour_harmonics: 1, year_harmonics: 1}
  cube_nf_td:
    set: cube
    centre: nf_td
  nf_rich:
    set: flow
    context: {lags: [1], changes: [1, 2, 3, 23, 25], daily_changes: [1, 2], hour_harmonics: 4, year_harmonics: 2, source_forecast: true}
    flow: {blocks: 2, hidden_units: 8, context_layers: [64, 64]}
    training: {batch_size: 512, weight_decay: 0.3, averaging_steps: 200, decay_patience: 5, stop_patience: 16, validation_share: 0.1, calibration_share: 0.15, block_hours: 72}
  ellipsoid:
    set: ellipsoid
    context: {lags: [1], changes: [1, 2, 3, 23, 25], daily_changes: [1, 2], hour_harmonics: 4, year_harmonics: 2, source_forecast: true}
    training: {batch_size: 512, weight_decay: 0.3, averaging_steps: 200, decay_patience: 5, stop_patience: 16, validation_share: 0.1, calibration_share: 0.15, block_hours: 72}

# Named sets of overrides run beside this one, as in {tight: {grid: {line_scale: 0.2}}}.
scenarios: {}

# This section sets up the paper's other experiments; see docs/paper.md.
experiments:
  # With quick, sweeps are small and test hours are sampled. With full, they are the paper's.
  size: quick
  # The experiment `two_buses` draws this hour (UTC). null means 08:00 on 24 March if that is in the
  # test period, and otherwise its first hour.
  hour: null
