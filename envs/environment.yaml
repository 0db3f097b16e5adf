# conda env create --file envs/environment.yaml
# pip runs in this folder, so `..` is the checkout.
name: condflex
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.txt
      - --editable ..[slurm]
