# yaml-language-server: $schema=../schema.json
#
# Several runs in one file: twelve releases of a pendulum, of 80 to 120 samples each. Three are held
# out whole, and every run is continued. The data are simulated from
# angle'' = -sin(angle) - 0.1 angle', and rounded to four decimals.

results: results/pendulum_runs

systems:
  pendulum:
    label: Pendulum
    source: {kind: file, path: config/examples/pendulum_runs.csv, group: run}
    test_groups: [C, G, K]
    future: 40
