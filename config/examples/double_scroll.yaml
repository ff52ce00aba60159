# yaml-language-server: $schema=../schema.json
#
# A circuit whose nonlinearity is no polynomial, with an adaptive integrator.

results: results/double_scroll

systems:
  double_scroll:
    label: Double scroll
    source:
      kind: ode
      equations:
        V1: V1/R1 - (V1 - V2)/R2 - 2*Ir*sinh(beta*(V1 - V2))
        V2: (V1 - V2)/R2 + 2*Ir*sinh(beta*(V1 - V2)) - I
        I: V2 - R4*I
      parameters: {R1: 1.2, R2: 3.44, R4: 0.193, beta: 11.6, Ir: 2.25e-5}
      initial: {V1: 0.4, V2: 0.05, I: -0.1}
      integrator: DOP853
      step: 0.25 # with an adaptive integrator, only the time between samples
      discard: 400
      samples: 12000
    train: 4000
