# yaml-language-server: $schema=../schema.json
#
# A particle that noise drives from one well to the other. No model can say when it will jump, but a
# good one has the right distribution.

results: results/double_well

systems:
  well:
    label: Double well
    source:
      kind: sde
      equations: {x: x - x^3}
      diffusion: {x: 0.5}
      initial: {x: 1}
      step: 0.01
      every: 10
    selection: {horizon: 20}
