# yaml-language-server: $schema=../schema.json
#
# Lorenz-96 on a ring of forty sites, under Mandal and Gottwald's protocol.

results: results/lorenz96_ring

systems:
  lorenz96:
    label: Lorenz-96
    source:
      kind: lattice
      equations: {x: "(x[i+1] - x[i-2])*x[i-1] - x[i] + F"}
      parameters: {F: 10}
      sites: 40
      step: 0.01
      samples: 30000
    train: 10000
    metrics:
      valid_time: {threshold: 0.5}
