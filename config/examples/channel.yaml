# yaml-language-server: $schema=../schema.json
#
# Channel equalisation (Jaeger and Haas, 2004). Symbols from -3, -1, 1 and 3 pass through a channel
# with echoes, a nonlinear distortion and noise of about 28 dB. Recover each from what is received.

results: results/channel

systems:
  channel:
    label: Channel equalisation
    source:
      kind: map
      random: {r: "uniform(0, 4)", noise: "normal(0, 0.09)"}
      equations:
        d: 2*floor(r) - 3
        q: >-
          0.08*d - 0.12*d(t-1) + d(t-2) + 0.18*d(t-3) - 0.1*d(t-4) + 0.091*d(t-5) - 0.05*d(t-6)
          + 0.04*d(t-7) + 0.03*d(t-8) + 0.01*d(t-9)
        received: q + 0.036*q^2 - 0.011*q^3 + noise
        sent: d(t-5) # the symbol whose main echo was received two steps ago
      initial: {d: 0, q: 0, received: 0, sent: 0}
      discard: 20
      samples: 6000
    inputs: [received]
    targets: [sent]
    models: [ngrc, polynomial, volterra]
