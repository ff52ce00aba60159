# yaml-language-server: $schema=../schema.json
#
# Partial observation: only x is seen, so its past must stand in for y and z.

results: results/lorenz_x

systems:
  lorenz_x:
    label: Lorenz, x alone
    source:
      kind: ode
      equations: {x: 10*(y - x), y: 28*x - y - x*z, z: x*y - 8/3*z}
      initial: {x: 0, y: 1, z: 1.05}
      step: 0.005
      discard: 5000
      every: 4
      samples: 15000
    train: 5000
    columns: [x]
