# yaml-language-server: $schema=schema.json
#
# The authors' whole search: 32,235 candidates, on the data and folds of config.yaml.
# It takes tens of minutes on two cores. docs/paper.md has the results.

results: results/full-search
compare_with_paper: true

systems:
  lorenz:
    label: Lorenz
    source:
      kind: ode
      equations:
        x: sigma*(y - x)
        y: rho*x - y - x*z
        z: x*y - beta*z
      parameters: {sigma: 10, rho: 28, beta: 8/3}
      initial: {x: 0, y: 1, z: 1.05}
      step: 0.005
      samples: 40001
    train: 5000
    lyapunov: 0.9
    folds: {kind: rolling, window: 2500, validation: 500, shift: 500}
    metrics:
      shown: [valid_time_median, valid_time, nmse, mae, mdae, mape, psde, w1]
      valid_time: {threshold: 0.2, norm: state}
      pointwise_steps: 2444
      spectrum: {segment: 1000, bins: 30}
      w1_every: 50
    baselines: false
    models:
      ngrc:
        normalize: none
        search:
          delays: {from: 1, to: 5}
          degree: {from: 1, to: 3}
          ridge: &ridges {from: 1e-15, to: 1e-1, scale: log}
      polynomial:
        increments: false
        search:
          delays: {from: 1, to: 10}
          degree: {from: 1, to: 2}
          ridge: *ridges
      volterra:
        normalize: unit_ball
        increments: false
        washout: 100
        search:
          memory: &tenths {from: 0.1, to: 0.9, count: 9}
          theta: *tenths
          ridge: *ridges

  mackey_glass:
    label: Mackey-Glass
    source:
      kind: dde
      equations:
        z: beta*z(t - tau)/(1 + z(t - tau)^n) - gamma*z
      parameters: {beta: 0.2, gamma: 0.1, n: 10, tau: 17}
      initial: {z: 1.2}
      step: 0.02
      interpolation: hold
      discard: 1
      every: 50
      samples: 30000
    train: 3000
    lyapunov: 0.005
    folds: {kind: rolling, window: 2000, validation: 500, shift: 100}
    metrics:
      shown: [valid_time_median, valid_time, nmse, mae, mdae, mape, psde, w1]
      valid_time: {threshold: 0.2, norm: state}
      steps: 4650
      pointwise_steps: 1800
      spectrum: {segment: 1000, bins: 30}
    baselines: false
    models:
      ngrc:
        normalize: none
        search:
          delays: {from: 1, to: 9}
          degree: {from: 1, to: 5}
          ridge: *ridges
      polynomial:
        increments: false
        search:
          delays: {from: 1, to: 101}
          degree: {from: 1, to: 9}
          ridge: *ridges
      volterra:
        normalize: unit_ball
        increments: false
        washout: 100
        search:
          memory: *tenths
          theta: *tenths
          ridge: *ridges

  bekk:
    label: BEKK
    source:
      kind: bekk
      assets: 15
      seed: 0
      samples: 3760
      A: {from: 0.15, to: 0.25}
      B: {from: 0.90, to: 0.95}
      C: {from: 0, to: 0.001}
      C_diagonal: {from: 0.003, to: 0.006}
    train: 3007
    folds: {kind: expanding, window: 501, validation: 501, shift: 501}
    metrics:
      shown: [nmse, mae, mdae, mape, psde, w1]
      spectrum: {segment: 128, shown_times: 1e-4}
    baselines: false
    models:
      ngrc:
        normalize: none
        search:
          delays: {from: 1, to: 4}
          degree: {from: 1, to: 2}
          ridge: *ridges
      polynomial:
        search:
          delays: {from: 1, to: 101}
          degree: {from: 1, to: 9}
          ridge: *ridges
      volterra:
        normalize: unit_ball
        washout: 100
        search:
          memory: *tenths
          theta: *tenths
          ridge: *ridges
