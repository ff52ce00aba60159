# yaml-language-server: $schema=schema.json
#
# The paper's three experiments. `fixed` holds its hyperparameters, and each `search` is a small grid
# that includes them. README.md in this folder describes every key.

results: results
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
    selection: {prune: false} # so that cv.csv has every score
    metrics:
      shown: [valid_time_median, valid_time, nmse, mae, mdae, mape, psde, w1]
      valid_time: {threshold: 0.2, norm: state}
      pointwise_steps: 2444 # 11 Lyapunov times
      spectrum: {segment: 1000, bins: 30}
      w1_every: 50
    baselines: false
    models:
      ngrc:
        normalize: none
        fixed: {delays: 3, degree: 2, ridge: 1e-7}
        search:
          delays: {from: 1, to: 5}
          degree: [1, 2, 3]
          ridge: {from: 1e-15, to: 1e-1, count: 8, scale: log}
      polynomial:
        increments: false # the authors' kernel models learn the next value itself
        fixed: {delays: 6, degree: 2, ridge: 1e-6}
        search:
          delays: [1, 2, 4, 6, 8, 10]
          degree: [1, 2]
          ridge: {from: 1e-15, to: 1e-1, scale: log}
      volterra:
        normalize: unit_ball
        increments: false
        washout: 100
        fixed: {memory: 0.3, theta: 0.3, ridge: 1e-10}
        search:
          memory: [0.1, 0.3, 0.6]
          theta: [0.3, 0.6]
          ridge: {from: 1e-14, to: 1e-6, count: 5, scale: log}

  mackey_glass:
    label: Mackey-Glass
    source:
      kind: dde
      equations:
        z: beta*z(t - tau)/(1 + z(t - tau)^n) - gamma*z
      parameters: {beta: 0.2, gamma: 0.1, n: 10, tau: 17}
      initial: {z: 1.2}
      step: 0.02
      interpolation: hold # the authors' first-order scheme; leave this out for your own equations
      discard: 1
      every: 50
      samples: 30000 # the paper has the first 7,650, and the rest give room for 20 starts
    train: 3000
    lyapunov: 0.005
    folds: {kind: rolling, window: 2000, validation: 500, shift: 100}
    selection: {prune: false}
    metrics:
      shown: [valid_time_median, valid_time, nmse, mae, mdae, mape, psde, w1]
      valid_time: {threshold: 0.2, norm: state}
      steps: 4650 # to sample 7,650
      pointwise_steps: 1800 # 9 Lyapunov times
      spectrum: {segment: 1000, bins: 30}
    baselines: false
    models:
      ngrc:
        normalize: none
        fixed: {delays: 4, degree: 5, ridge: 1e-7}
        search:
          delays: [2, 4, 6]
          degree: [2, 3, 5]
          ridge: {from: 1e-11, to: 1e-1, count: 6, scale: log}
      polynomial:
        increments: false
        fixed: {delays: 17, degree: 4, ridge: 1e-5}
        search:
          delays: [17, 21, 33]
          degree: [3, 4]
          ridge: {from: 1e-9, to: 1e-1, count: 5, scale: log}
      volterra:
        normalize: unit_ball
        increments: false
        washout: 100
        fixed: {memory: 0.9, theta: 0.3, ridge: 1e-9}
        search:
          memory: [0.8, 0.9]
          theta: [0.3, 0.5]
          ridge: {from: 1e-13, to: 1e-6, scale: log}

  bekk:
    label: BEKK
    source: # simulated: the authors' parameters are not published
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
    selection: {prune: false}
    metrics:
      shown: [nmse, mae, mdae, mape, psde, w1]
      spectrum: {segment: 128, shown_times: 1e-4}
    baselines: false
    models:
      ngrc:
        normalize: none
        fixed: {delays: 1, degree: 2, ridge: 0.1}
        search:
          delays: [1, 2]
          degree: [1, 2]
          ridge: {from: 1e-3, to: 1e4, scale: log}
      polynomial:
        fixed: {delays: 1, degree: 2, ridge: 0.1}
        search:
          delays: [1, 2, 4]
          degree: [1, 2]
          ridge: {from: 1e-2, to: 1e2, scale: log}
      volterra:
        normalize: unit_ball
        washout: 100
        fixed: {memory: 0.9, theta: 0.6, ridge: 1e-3}
        search:
          memory: [0.8, 0.9, 0.97]
          theta: [0.3, 0.6]
          ridge: {from: 1e-5, to: 1e-1, scale: log}
