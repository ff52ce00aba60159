# yaml-language-server: $schema=../schema.json
#
# A law from noisy counts at uneven times. The file is simulated: Lotka and Volterra's equations,
#     hares' = 0.55*hares - 0.028*hares*lynx,    lynx' = -0.84*lynx + 0.026*hares*lynx,
# seen at 300 random times with noise of 10% of each variable's standard deviation.

results: results/predator_prey

systems:
  predator_prey:
    label: Predator and prey
    source: {kind: file, path: config/examples/predator_prey.csv, uneven: true}
    future: 60
