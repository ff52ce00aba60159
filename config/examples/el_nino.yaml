# yaml-language-server: $schema=../schema.json
#
# Measured data: 61 years of Pacific sea surface temperatures, continued for three more.
# The data are NOAA's and in the public domain, by way of the statsmodels package.

results: results/el_nino

systems:
  el_nino:
    label: El Niño
    source: {kind: file, path: config/examples/el_nino.csv}
    future: 36
