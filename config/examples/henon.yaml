# yaml-language-server: $schema=../schema.json
#
# A map: the equations give the next state.

results: results/henon

systems:
  henon:
    label: Hénon
    source:
      kind: map
      equations: {x: 1 - a*x^2 + y, y: b*x}
      parameters: {a: 1.4, b: 0.3}
      initial: {x: 0, y: 0}
      discard: 100
      samples: 4000
    train: 1000
