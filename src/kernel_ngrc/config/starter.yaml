# yaml-language-server: $schema=config.schema.json
#
# `kernel-ngrc run -n` checks this file, and `kernel-ngrc run` writes results/tables and
# results/figures. config.md describes every key.

results: results

systems:
  # Your measurements need only a source. The split, the folds and a search follow from the data.
  # mine:
  #   source: {kind: file, path: measurements.csv}
  #   future: 30
  #   selection: {effort: quick} # or normal, or thorough

  rossler:
    source:
      kind: ode # or dde, sde, map, lattice, pde, bekk, file, python
      equations: {x: -y - z, y: x + a*y, z: b + z*(x - c)}
      parameters: {a: 0.2, b: 0.2, c: 5.7}
      initial: {x: 1, y: 1, z: 0}
      step: 0.02 # of the integrator
      discard: 5000 # steps dropped at the start
      every: 5 # keep every 5th step
      samples: 20000
    train: 4000 # a count, or a fraction below 1
    models: # or just [ngrc, polynomial, volterra], for their default searches
      ngrc:
        estimator: ngrc
        relative_ridge: true # common to `fixed` and `search`
        fixed: {delays: 2, degree: 3, ridge: 1e-8} # one row of the tables
        search: # and another, chosen by cross-validation
          delays: [1, 2]
          degree: {from: 2, to: 5}
          ridge: {from: 1e-12, to: 1e-4, count: 5, scale: log}
      volterra:
        estimator: volterra
        fixed: {memory: 0.3, theta: 0.3, ridge: 1e-10}
