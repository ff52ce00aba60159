# yaml-language-server: $schema=../schema.json
#
# NARMA-10 (Atiya and Parlos, 2000): from the inputs u up to time t, predict y(t + 1).

results: results/narma
systems:
  narma:
    source:
      kind: map
      random: {u: "uniform(0, 0.5)"}
      equations: {y: "0.3*y + 0.05*y*(y + y(t-1) + y(t-2) + y(t-3) + y(t-4) + y(t-5) + y(t-6) + y(t-7) + y(t-8) + y(t-9)) + 1.5*u(t-9)*u + 0.1"}
      initial: {y: 0}
      samples: 4400
    inputs: [u]
    targets: [y]
    lead: 1
    models: [ngrc, polynomial, volterra]
