# yaml-language-server: $schema=../schema.json
#
# A driven system: a stiffening spring whose position is forecast from the force on it. The velocity
# is not observed. The force is a filtered, wandering tone, which the model is given at every step.

results: results/forced_oscillator

systems:
  forced_oscillator:
    label: Forced oscillator
    source:
      kind: ode
      equations:
        position: velocity
        velocity: force - 0.4*velocity - position - 0.3*position^3
        force: cos(t + 5*sin(0.17*t)) + 0.7*sin(0.43*t) - force
      initial: {position: 0, velocity: 0, force: 0}
      step: 0.05
      every: 6
      samples: 3000
    columns: [position]
    drivers: [force]
    noise: 0.01
