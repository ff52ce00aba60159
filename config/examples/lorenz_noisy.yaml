# yaml-language-server: $schema=../schema.json
#
# Observation noise of 1%. Forecasts are scored against both the noisy and the clean series.

results: results/lorenz_noisy

systems:
  lorenz_noisy:
    label: Lorenz, 1% noise
    source:
      kind: ode
      equations: {x: 10*(y - x), y: 28*x - y - x*z, z: x*y - 8/3*z}
      initial: {x: 0, y: 1, z: 1.05}
      step: 0.005
      discard: 5000
      every: 4
      samples: 15000
    train: 5000
    noise: 0.01
    seed: 0
