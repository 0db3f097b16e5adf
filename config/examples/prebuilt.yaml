# The paper's route without any account, on years for which PyPSA-Eur offers cutouts (SARAH-3 and
# ERA5). These four are a download of about 26 GB. The plants are those of 2018.
run:
  name: prebuilt
data:
  source: era5
  era5:
    weather:
      cutouts: prebuilt
period:
  train: [2008-01-01, 2010-12-31]
  test: [2012-01-01, 2012-12-31]
grid:
  buses: 3
