# yaml-language-server: $schema=../schema.json
#
# How many rows of Lorenz does each model need? The echo state network is a model of the user's own,
# and needs `pip install reservoirpy`.

results: results/study_learning_curve

systems:
  lorenz:
    label: Lorenz
    source:
      kind: ode
      equations: {x: 10*(y - x), y: 28*x - y - x*z, z: x*y - 8/3*z}
      initial: {x: 0, y: 1, z: 1.05}
      step: 0.005
      discard: 5000
      every: 4
      samples: 10000
    lyapunov: 0.906
    vary:
      train: [250, 500, 1000, 2000, 4000]
    repeats: 10
    selection: {score: horizons} # so that all three are chosen alike
    baselines: false
    models:
      auto: {}
      ngrc:
        search:
          delays: [1, 2]
          degree: [2, 3, 5]
          ridge: {from: 1e-16, to: 1e-4, count: 4, scale: log}
      esn:
        estimator: config.examples.echo_state:EchoState
        label: Echo state network
        search:
          sr: [0.03, 0.3]
          scaling: [0.05, 0.2]
          ridge: [1e-18, 1e-12, 1e-6]
