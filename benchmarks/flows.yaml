# yaml-language-server: $schema=../config/schema.json
#
# Twenty chaotic flows, for the corpus. Their parameters, initial states and periods are those of the
# dysts collection (Gilpin, 2021). Each step is 1/2,000 of a period, so a period has 40 samples.

results: results/flows

systems:
  anishchenko_astakhov:
    label: Anishchenko-Astakhov
    train: 2000
    source:
      <<: &sampling {kind: ode, every: 50, discard: 25000, samples: 22000}
      equations: {x: 1.2*x + y - x*z, y: -x, z: 0.5*(heaviside(x)*x^2 - z)}
      initial: {x: 3.6226, y: 3.3226, z: 1.9973}
      step: 0.003407
  bouali:
    label: Bouali
    train: 2000
    source:
      <<: *sampling
      equations: {x: x*(4 - y) + 0.3*z, y: y*(x^2 - 1), z: x*(z - 1.5) - 0.05*z}
      initial: {x: 0.3867, y: 3.0544, z: -0.0068}
      step: 0.00152055
  chua:
    label: Chua
    train: 2000
    source:
      <<: *sampling
      equations: {x: 15.6*(y - 0.28571*x + 0.2142835*(abs(x + 1) - abs(x - 1))), y: x - y + z, z: -28*y}
      initial: {x: 1.1262, y: -0.1139, z: -0.7832}
      step: 0.00071175
  coullet:
    label: Coullet
    train: 2000
    source:
      <<: *sampling
      equations: {x: y, y: z, z: 0.8*x - 1.1*y - 0.45*z - x^3}
      initial: {x: 0.3454, y: 0.4285, z: 0.087}
      step: 0.00288315
  halvorsen:
    label: Halvorsen
    train: 2000
    source:
      <<: *sampling
      equations: {x: -1.4*x - 4*(y + z) - y^2, y: -1.4*y - 4*(z + x) - z^2, z: -1.4*z - 4*(x + y) - x^2}
      initial: {x: -8.6807, y: -2.4741, z: 0.0708}
      step: 0.00074445
  hyper_cai:
    label: Hyper-Cai
    train: 2000
    source:
      <<: *sampling
      equations: {x: 27.5*(y - x), y: 3*x + 19.3*y - x*z + w, z: y^2 - 2.9*z, w: -3.3*x}
      initial: {x: -10.6913, y: -15.5412, z: 18.3883, w: -14.9045}
      step: 0.000305695
  hyper_lu:
    label: Hyper-Lü
    train: 2000
    source:
      <<: *sampling
      equations: {x: 36*(y - x) + w, y: 20*y - x*z, z: x*y - 3*z, w: 1.3*w + x*z}
      initial: {x: 8.1135, y: 10.5566, z: 18.4459, w: -28.3815}
      step: 0.000358145
  hyper_yan:
    label: Hyper-Yan
    train: 2000
    source:
      <<: *sampling
      equations: {x: 37*(y - x), y: 26*y - 11*x - x*z, z: x*y + (x - y - 3)*z - w, w: (y - x)*z - 38*w}
      initial: {x: -6.5766, y: -4.6171, z: 17.7965, w: 0.8072}
      step: 0.00045635
  laser:
    label: Laser
    train: 2000
    source:
      <<: *sampling
      equations: {x: 10*(y - x) + y*z^2, y: x*(5 - z^2), z: -5*z - 6*x^2}
      initial: {x: -2.5408, y: -1.9406, z: -2.9681}
      step: 0.000473335
  lorenz84:
    label: Lorenz-84
    train: 2000
    source:
      <<: *sampling
      equations: {x: 1.32*(4.83 - x) - y^2 - z^2, y: x*y - y - 7.91*x*z + 4.194, z: x*z - z + 7.91*x*y}
      initial: {x: 1.9265, y: -0.134, z: -1.7215}
      step: 0.0031293
  lu_chen_cheng:
    label: Lü-Chen-Cheng
    train: 2000
    source:
      <<: *sampling
      equations: {x: 20/7*x - y*z + 18.1, y: x*z - 10*y, z: x*y - 4*z}
      initial: {x: -5.5178, y: 2.4991, z: 10.4618}
      step: 0.000461665
  qi:
    label: Qi
    train: 2000
    source:
      <<: *sampling
      equations: {x: 45*(y - x) + y*z*w, y: 10*(x + y) - x*z*w, z: x*y*w - z, w: x*y*z - 10*w}
      initial: {x: 0.2562, y: 0.1956, z: 7.2598, w: 1.3163}
      step: 0.000204105
  rayleigh_benard:
    label: Rayleigh-Bénard
    train: 2000
    source:
      <<: *sampling
      equations: {x: 30*(y - x), y: 18*y - x*z, z: x*y - 5*z}
      initial: {x: -15.6606, y: -13.3202, z: 26.8794}
      step: 0.000459835
  rucklidge:
    label: Rucklidge
    train: 2000
    source:
      <<: *sampling
      equations: {x: 6.7*y - 2*x - y*z, y: x, z: y^2 - z}
      initial: {x: 1.9257, y: 3.1924, z: 5.783}
      step: 0.00303605
  sprott_b:
    label: Sprott B
    train: 2000
    source:
      <<: *sampling
      equations: {x: y*z, y: x - y, z: 1 - x*y}
      initial: {x: 1.6878, y: 1.4848, z: -0.5371}
      step: 0.005525
  sprott_e:
    label: Sprott E
    train: 2000
    source:
      <<: *sampling
      equations: {x: y*z, y: x^2 - y, z: 1 - 4*x}
      initial: {x: 0.6174, y: 0.666, z: -1.6575}
      step: 0.00381375
  sprott_h:
    label: Sprott H
    train: 2000
    source:
      <<: *sampling
      equations: {x: z^2 - y, y: x + 0.5*y, z: x - z}
      initial: {x: -1.36, y: 0.6259, z: -1.2788}
      step: 0.0101145
  sprott_m:
    label: Sprott M
    train: 2000
    source:
      <<: *sampling
      equations: {x: -z, y: -x^2 - y, z: 1.7*(1 + x) + y}
      initial: {x: 1.6024, y: -1.5983, z: -2.6236}
      step: 0.0026822
  sprott_r:
    label: Sprott R
    train: 2000
    source:
      <<: *sampling
      equations: {x: 0.9 - y, y: 0.4 + z, z: x*y - z}
      initial: {x: -1.6915, y: -1.9784, z: 1.9808}
      step: 0.00350665
  thomas:
    label: Thomas
    train: 2000
    source:
      <<: *sampling
      equations: {x: 10*sin(y) - 1.85*x, y: 10*sin(z) - 1.85*y, z: 10*sin(x) - 1.85*z}
      initial: {x: 2.1994, y: 2.3634, z: 3.2202}
      step: 0.0024845
