# yaml-language-server: $schema=schema.json
#
# The paper's systems and training samples, searched with all that this project adds.
# Mackey-Glass runs on for longer, so that 20 long forecasts fit in its test series.

results: results/best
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
    # Long windows, since for its first 3,000 samples the path only circles one wing.
    folds: {kind: expanding, window: 3999, validation: 500, shift: 500}
    selection: {score: horizons, job_size: 100}
    metrics:
      shown: [valid_time_median, valid_time, nmse, mae, mdae, mape, psde, w1]
      valid_time: {threshold: 0.2, norm: state}
      pointwise_steps: 2444
      spectrum: {segment: 1000, bins: 30}
      w1_every: 50
    models:
      ngrc:
        normalize: standard
        relative_ridge: true
        search:
          - delays: 1
            degree: {from: 2, to: 9}
            ridge: &feature_ridges [0, {from: 1e-28, to: 1e-8, count: 6, scale: log}]
          - {delays: [2, 3], degree: [2, 3, 4], ridge: *feature_ridges}
      polynomial:
        normalize: standard
        relative_ridge: true
        search:
          - {delays: 1, degree: {from: 2, to: 9}, ridge: *feature_ridges}
          - {delays: [2, 3], degree: [2, 3, 4], ridge: *feature_ridges}
      volterra:
        normalize: unit_ball
        relative_ridge: true
        search:
          - memory: [0.1, 0.3, 0.5]
            theta: {from: 0.1, to: 0.5, count: 5}
            ridge: &kernel_ridges {from: 1e-13, to: 1e-11, count: 5, scale: log}
          - memory: [0.001, 0.01, 0.1, 0.3]
            theta: {from: 0.1, to: 0.6, count: 6}
            precision: extended
            ridge: &extended_ridges {from: 1e-30, to: 1e-14, count: 9, scale: log}
      gaussian:
        relative_ridge: true
        search:
          - {delays: [1, 3], gamma: {from: 1e-2, to: 1, scale: log}, ridge: *kernel_ridges}
          - {delays: 1, gamma: [0.003, 0.01, 0.03, 0.1], precision: extended, ridge: *extended_ridges}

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
      samples: 60000
    train: 3000
    lyapunov: 0.005
    folds: {kind: rolling, window: 2000, validation: 500, shift: 100}
    selection: {score: horizons, job_size: 100}
    metrics:
      shown: [valid_time_median, valid_time, nmse, mae, mdae, mape, psde, w1]
      valid_time: {threshold: 0.2, norm: state}
      steps: 4650
      pointwise_steps: 1800
      spectrum: {segment: 1000, bins: 30}
    models:
      volterra:
        normalize: unit_ball
        relative_ridge: true
        search:
          - memory: {from: 0.8, to: 0.95, count: 4}
            theta: {from: 0.1, to: 0.5, count: 5}
            ridge: *kernel_ridges
          - {memory: [0.8, 0.9], theta: [0.1, 0.25, 0.4], precision: extended, ridge: *extended_ridges}
      gaussian:
        relative_ridge: true
        washout: 100
        search:
          - delays: [12, 16, 20, 24]
            stride: [1, 2]
            gamma: &widths [0.5, 1, 2, 4]
            ridge: *kernel_ridges
          - lags: # the present, and a band in the past
              - [0, 8, 9, 10, 11, 12, 13, 14, 15]
              - [0, 12, 13, 14, 15, 16, 17, 18, 19]
              - [0, 16, 17, 18, 19, 20, 21, 22, 23]
            gamma: *widths
            ridge: *kernel_ridges
      additive:
        relative_ridge: true
        search:
          delays: [16, 20, 24, 28, 32]
          degree: [20, 30, 40, 50]
          washout: [100, 300]
          ridge: *feature_ridges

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
    models:
      ngrc:
        normalize: none
        relative_ridge: true
        search:
          delays: 1
          degree: [1, 2]
          decays: [[], [0.7], [0.8], [0.85], [0.9], [0.95], [0.7, 0.9], [0.8, 0.95], [0.85, 0.92]]
          ridge: {from: 1e-5, to: 1, count: 11, scale: log}
      volterra:
        normalize: unit_ball
        relative_ridge: true
        search:
          memory: [0.8, 0.9, 0.95, 0.98]
          theta: [0.2, 0.4, 0.6, 0.8]
          ridge: {from: 1e-4, to: 1, scale: log}
