# A small study with a model of the user's own, for the scripts in this folder.
systems:
  lorenz:
    source:
      kind: ode
      equations: {x: 10*(y - x), y: 28*x - y - x*z, z: x*y - 8/3*z}
      initial: {x: 0, y: 1, z: 1.05}
      step: 0.02
      samples: 1000
    noise: 0.001
    vary: {train: [200, 500]}
    repeats: 6
    baselines: false
    models:
      ngrc: {search: {delays: 1, degree: [2, 3], ridge: [1e-6, 1e-2]}}
      mine: {estimator: "random_features:RandomFeatures", fixed: {}}
