# yaml-language-server: $schema=../schema.json
#
# Lorenz-96 on a ring of eight sites, with a search of its own.

results: results/lorenz96

systems:
  lorenz96:
    label: Lorenz-96
    source:
      kind: ode
      equations:
        x1: (x2 - x7)*x8 - x1 + F
        x2: (x3 - x8)*x1 - x2 + F
        x3: (x4 - x1)*x2 - x3 + F
        x4: (x5 - x2)*x3 - x4 + F
        x5: (x6 - x3)*x4 - x5 + F
        x6: (x7 - x4)*x5 - x6 + F
        x7: (x8 - x5)*x6 - x7 + F
        x8: (x1 - x6)*x7 - x8 + F
      parameters: {F: 8}
      initial: {x1: F + 0.01, x2: F, x3: F, x4: F, x5: F, x6: F, x7: F, x8: F}
      step: 0.01
      discard: 5000
      samples: 15000
    train: 5000
    selection: {score: horizons}
    models:
      ngrc:
        normalize: standard
        search:
          - {delays: 1, degree: [2, 3, 4], ridge: &ridges {from: 1e-16, to: 1e-4, count: 4, scale: log}}
          - {delays: [2, 3, 4], degree: 2, ridge: *ridges}
      volterra:
        relative_ridge: true
        search: {memory: [0.1, 0.4], theta: [0.1, 0.3], ridge: [1e-13, 1e-11, 1e-9]}
