# yaml-language-server: $schema=../schema.json
#
# A map with trigonometric terms.

results: results/ikeda

systems:
  ikeda:
    label: Ikeda
    source:
      kind: map
      equations:
        x: 1 + u*(x*cos(0.4 - 6/(1 + x^2 + y^2)) - y*sin(0.4 - 6/(1 + x^2 + y^2)))
        y: u*(x*sin(0.4 - 6/(1 + x^2 + y^2)) + y*cos(0.4 - 6/(1 + x^2 + y^2)))
      parameters: {u: 0.9}
      initial: {x: 0.1, y: 0.1}
      discard: 100
      samples: 5000
    train: 2000
