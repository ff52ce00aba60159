# yaml-language-server: $schema=../schema.json
#
# An ODE and nothing else. The Lyapunov exponent is estimated, and the default searches run.

results: results/rossler

systems:
  rossler:
    label: Rössler
    source:
      kind: ode
      equations: {x: -y - z, y: x + a*y, z: b + z*(x - c)}
      parameters: {a: 0.2, b: 0.2, c: 5.7}
      initial: {x: 1, y: 1, z: 0}
      step: 0.02
      discard: 5000
      every: 5
      samples: 25000
    train: 5000
