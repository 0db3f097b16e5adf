# conda env create --file envs/environment.yaml && conda activate condflex && pip install --no-deps .
name: condflex
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - atlite>=0.7,<0.8
  - filelock>=3.16
  - geopandas>=1.0
  - highspy>=1.12
  - jinja2>=3.1
  - matplotlib>=3.9
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.0
  - onnx>=1.17
  - onnxruntime>=1.20
  - openpyxl>=3.1
  - pandas>=2.2
  - psutil>=5.9
  - pyarrow>=17
  - pydantic>=2.9,<3
  - pypsa>=1.0,<2
  - python-calamine>=0.3
  - pytorch-cpu>=2.5
  - pyyaml>=6
  - requests>=2.32
  - scikit-learn>=1.5
  - scipy>=1.15
  - shapely>=2.0
  - snakemake-executor-plugin-slurm>=2.8
  - snakemake-minimal>=9.27,<10
  - threadpoolctl>=3.5
  - xarray>=2025.1
