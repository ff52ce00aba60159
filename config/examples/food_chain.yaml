# yaml-language-server: $schema=../schema.json
#
# A tipping point, foreseen from three safe values of a parameter. This is the food chain of McCann
# and Yodzis, as Kong, Fan, Grebogi and Lai (2021) set it: a resource R, a consumer C and a
# predator P. Once the carrying capacity K passes 0.9998, the predator dies out.

results: results/food_chain

systems:
  food_chain:
    label: Food chain
    source:
      kind: ode
      equations:
        R: R*(1 - R/K) - 0.8036*C*R/(R + 0.16129)
        C: 0.8036*C*R/(R + 0.16129) - 0.4*C - 0.23008*P*C/(C + 0.5)
        P: 0.23008*P*C/(C + 0.5) - 0.08*P
      parameters: {K: [0.97, 0.98, 0.99]}
      initial: {R: 0.7, C: 0.2, P: 0.8}
      step: 0.1
      every: 10
      discard: 20000
      samples: 6400
    models: {auto: {}}
    bifurcation: {K: {from: 0.92, to: 1.01, count: 200}}
