# yaml-language-server: $schema=../config/schema.json
#
# The default searches on five flows that played no part in designing them.

results: results/flows

systems:
  rossler: &flow
    label: Rössler
    source:
      kind: ode
      equations: {x: -y - z, y: x + 0.2*y, z: 0.2 + z*(x - 5.7)}
      initial: {x: 1, y: 1, z: 0}
      step: 0.02
      discard: 5000
      every: 5
      samples: 25000
    train: 5000
    metrics: {valid_time: {norm: state}}
    baselines: false
  thomas:
    <<: *flow
    label: Thomas
    source:
      kind: ode
      equations: {x: sin(y) - b*x, y: sin(z) - b*y, z: sin(x) - b*z}
      parameters: {b: 0.18}
      initial: {x: 0.1, y: 0, z: 0}
      step: 0.05
      discard: 10000
      every: 5
      samples: 25000
  halvorsen:
    <<: *flow
    label: Halvorsen
    source:
      kind: ode
      equations: {x: -a*x - 4*y - 4*z - y^2, y: -a*y - 4*z - 4*x - z^2, z: -a*z - 4*x - 4*y - x^2}
      parameters: {a: 1.4}
      initial: {x: -5, y: 0, z: 0}
      step: 0.005
      discard: 10000
      every: 3
      samples: 25000
  aizawa:
    <<: *flow
    label: Aizawa
    source:
      kind: ode
      equations:
        x: (z - 0.7)*x - 3.5*y
        y: 3.5*x + (z - 0.7)*y
        z: 0.6 + 0.95*z - z^3/3 - (x^2 + y^2)*(1 + 0.25*z) + 0.1*z*x^3
      initial: {x: 0.1, y: 0, z: 0}
      step: 0.01
      discard: 10000
      every: 5
      samples: 25000
  rucklidge:
    <<: *flow
    label: Rucklidge
    source:
      kind: ode
      equations: {x: -2*x + 6.7*y - y*z, y: x, z: y^2 - z}
      initial: {x: 1, y: 0, z: 4.5}
      step: 0.01
      discard: 10000
      every: 5
      samples: 25000
