# For `snakemake --sdm conda`. UNTESTED: the project's CI cannot reach bioconda.
# The tested environment is requirements.txt, which `make` installs.
#
# Snakemake builds this from a copy, so it cannot name the checkout. Put the library on the path:
#     PYTHONPATH=$PWD/src snakemake --sdm conda
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python =3.11
  - h5py =3.16
  - joblib =1.6
  - matplotlib-base =3.11
  - netcdf4 =1.7
  - numba =0.68
  - numpy =2.4
  - openpyxl =3.1
  - pandas =3.1
  - pydantic =2.14
  - pyyaml =6.0
  - scipy =1.17
  - snakemake-minimal =9.27
  - threadpoolctl =3.8
  - tqdm =4.70
