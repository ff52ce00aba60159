# yaml-language-server: $schema=../schema.json
#
# An input/output task: infer z from x and y.

results: results/lorenz_infer_z

systems:
  lorenz_infer_z:
    label: Lorenz, z inferred
    source:
      kind: ode
      equations: {x: 10*(y - x), y: 28*x - y - x*z, z: x*y - 8/3*z}
      initial: {x: 0, y: 1, z: 1.05}
      step: 0.005
      discard: 5000
      every: 4
      samples: 15000
    train: 5000
    inputs: [x, y]
    targets: [z]
