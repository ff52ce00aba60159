# For `snakemake --sdm conda`. The packages are the wheels that requirements.txt pins, since
# conda's builds link another BLAS, and would round differently from `make`.
#
# Snakemake builds this from a copy, so it cannot name the checkout. Put the library on the path:
#     PYTHONPATH=$PWD/src snakemake --sdm conda
channels:
  - conda-forge
dependencies:
  - python =3.11
  - pip
  - pip:
      - cftime==1.6.7
      - charset-normalizer==3.5.3
      - h5py==3.16.0
      - joblib==1.6.0
      - matplotlib==3.11.2
      - netcdf4==1.7.6
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - pydantic==2.14.4
      - pyyaml==6.0.5
      - ruamel-yaml==0.19.1
      - scipy==1.17.1
      - seaborn==0.13.2
      - snakemake==9.27.2
      - tabulate==0.10.0
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
      - xarray==2026.9.0
