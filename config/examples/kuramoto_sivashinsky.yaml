# yaml-language-server: $schema=../schema.json
#
# The Kuramoto-Sivashinsky field at 512 points, under Mandal and Gottwald's protocol.

results: results/kuramoto_sivashinsky

systems:
  kuramoto_sivashinsky:
    label: Kuramoto-Sivashinsky
    source:
      kind: pde
      linear: -u_xx - u_xxxx
      nonlinear: -u*u_x
      length: 200
      sites: 512
      step: 0.25
      samples: 20000
    train: 10000
    metrics:
      valid_time: {threshold: 0.5}
      horizon: 850 # 20 Lyapunov times
      steps: 4500 # over 100
