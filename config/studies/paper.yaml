# yaml-language-server: $schema=../schema.json
#
# Which of the paper's rankings survive another draw? These are the `fixed` rows of ../config.yaml, from
# twenty initial states, or twenty seeds of BEKK. The first repeat is the paper's own.

results: results/study_paper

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
    metrics:
      shown: [valid_time_median, valid_time, nmse, mae, mdae, mape, psde, w1]
      valid_time: {threshold: 0.2, norm: state}
      pointwise_steps: 2444
      spectrum: {segment: 1000, bins: 30}
      w1_every: 50
    repeats: 20
    baselines: false
    models:
      ngrc:
        normalize: none
        fixed: {delays: 3, degree: 2, ridge: 1e-7}
      polynomial:
        increments: false
        fixed: {delays: 6, degree: 2, ridge: 1e-6}
      volterra:
        normalize: unit_ball
        increments: false
        washout: 100
        fixed: {memory: 0.3, theta: 0.3, ridge: 1e-10}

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
    metrics:
      shown: [valid_time_median, valid_time, nmse, mae, mdae, mape, psde, w1]
      valid_time: {threshold: 0.2, norm: state}
      steps: 4650
      pointwise_steps: 1800
      spectrum: {segment: 1000, bins: 30}
    repeats: 20
    baselines: false
    models:
      ngrc:
        normalize: none
        fixed: {delays: 4, degree: 5, ridge: 1e-7}
      polynomial:
        increments: false
        fixed: {delays: 17, degree: 4, ridge: 1e-5}
      volterra:
        normalize: unit_ball
        increments: false
        washout: 100
        fixed: {memory: 0.9, theta: 0.3, ridge: 1e-9}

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
    metrics:
      shown: [nmse, mae, mdae, mape, psde, w1]
      spectrum: {segment: 128, shown_times: 1e-4}
    repeats: 20
    baselines: false
    models:
      ngrc:
        normalize: none
        fixed: {delays: 1, degree: 2, ridge: 0.1}
      polynomial:
        fixed: {delays: 1, degree: 2, ridge: 0.1}
      volterra:
        normalize: unit_ball
        washout: 100
        fixed: {memory: 0.9, theta: 0.6, ridge: 1e-3}
