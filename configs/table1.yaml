# Table 1 of Censor and Reem (2014): the two-sided layout, from (4, 3.853, 4).
# `published` holds the paper's figures, which `feas reproduce` checks.
name: table1
problem: {type: molecular_probe, layout: two_sided, rho: 2.0318, start: [4, 3.853, 4]}
solver: ssp
stop: {tolerance: 1e-5, max_iterations: 5e6}
trials: 10
seed: 0
sweep:
  cases:
    # Row 1
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: 1.43,
       solver.control: almost_cyclic, solver.perturb: no,
       published: {min: 84, max: 2688, average: 621.6, point: [-0.053, 0.375, 1.504]}}
    # Row 2
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: 0.303,
       solver.control: almost_cyclic, solver.perturb: no,
       published: {min: 25788, max: 26880, average: 26342.4, point: [0.288, 0.283, 1.509]}}
    # Row 3
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: random,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 5404, max: 5880, average: 5656, point: [-0.030, 0.403, 1.509]}}
    # Row 4
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: midpoint,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 6104, max: 6104, average: 6104, point: [-0.003, 0.404, 1.509],
         note: "The paper prints relaxation 0.88; its figures are those of the midpoint, 0.8665."}}
    # Row 5
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: 1.43,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 1764, max: 1764, average: 1764, point: [-0.310, 0.258, 1.509]}}
    # Row 6
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: 0.303,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 25368, max: 25368, average: 25368, point: [0.263, 0.306, 1.509]}}
    # Row 7
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: random,
       solver.control: almost_cyclic, solver.perturb: no,
       published: {min: 168, max: 8064, average: 6745.2, point: [0.340, 0.193, 1.508]}}
    # Row 8
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: random,
       solver.control: almost_cyclic, solver.perturb: yes,
       published: {min: 7476, max: 8316, average: 7845.6, point: [0.338, 0.221, 1.509]}}
    # Row 9
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: 1.43,
       solver.control: almost_cyclic, solver.perturb: yes,
       published: {min: 168, max: 2688, average: 1142.4, point: [0.029, 0.143, 1.503]}}
    # Row 10
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: midpoint,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 6104, max: 6104, average: 6104, point: [-0.003, 0.404, 1.509],
         note: "The paper prints relaxation 0.88; its figures are those of the midpoint, 0.8665."}}
    # Row 11
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: 1.43,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 1764, max: 1764, average: 1764, point: [-0.31, 0.258, 1.509]}}
    # Row 12
    - {solver.eps1: 0.303, solver.eps2: 0.57, solver.relaxation: 0.303,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 25368, max: 25368, average: 25368, point: [0.264, 0.306, 1.509]}}
    # Row 13
    - {solver.eps1: 1, solver.eps2: 1, solver.relaxation: 1,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 4676, max: 4676, average: 4676, point: [-0.090, 0.397, 1.509],
         corrected_point: [-0.090, 0.394, 1.509],
         note: "The paper prints x2 = 0.397, which is read as 0.394, as in row 14."}}
    # Row 14
    - {solver.eps1: 1, solver.eps2: 1, solver.relaxation: 1,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 4676, max: 4704, average: 4678.8, point: [-0.089, 0.394, 1.509]}}
    # Row 15
    - {solver.eps1: 1, solver.eps2: 1, solver.relaxation: 1,
       solver.control: almost_cyclic, solver.perturb: no,
       published: {min: 6804, max: 7644, average: 7341.6, point: [0.199, 0.351, 1.509]}}
    # Row 16
    - {solver.eps1: 1, solver.eps2: 1, solver.relaxation: random,
       solver.control: almost_cyclic, solver.perturb: yes,
       published: {min: 6804, max: 7644, average: 7257.6, point: [0.198, 0.352, 1.509]}}
    # Row 17
    - {solver.eps1: 0.1, solver.eps2: 1.9, solver.relaxation: 0.1,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 84924, max: 84924, average: 84924, point: [0.285, 0.286, 1.509]}}
    # Row 18
    - {solver.eps1: 0.1, solver.eps2: 1.9, solver.relaxation: 0.1,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 84924, max: 84924, average: 84924, point: [0.285, 0.286, 1.509]}}
    # Row 19
    - {solver.eps1: 0.01, solver.eps2: 1.99, solver.relaxation: 0.01,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 884772, max: 884772, average: 884772, point: [0.289, 0.282, 1.509]}}
    # Row 20
    - {solver.eps1: 0.01, solver.eps2: 1.99, solver.relaxation: 0.01,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 884772, max: 884772, average: 884772, point: [0.289, 0.281, 1.509]}}
    # Row 21
    - {solver.eps1: 1.9, solver.eps2: 0.1, solver.relaxation: 1.9,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 168, max: 168, average: 168, point: [-0.051, 0.057, 1.498]}}
    # Row 22
    - {solver.eps1: 1.9, solver.eps2: 0.1, solver.relaxation: 1.9,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 168, max: 168, average: 168, point: [-0.051, 0.057, 1.498]}}
    # Row 23
    - {solver.eps1: 1.99, solver.eps2: 0.01, solver.relaxation: 1.99,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 308, max: 308, average: 308, point: [-0.001, 0.001, 1.470]}}
    # Row 24
    - {solver.eps1: 1.99, solver.eps2: 0.01, solver.relaxation: 1.99,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 308, max: 308, average: 308, point: [0.000, 0.000, 1.470]}}
    # Row 25
    - {solver.eps1: 1.95, solver.eps2: 0.01, solver.relaxation: 1.95,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 224, max: 224, average: 224, point: [-0.011, 0.013, 1.469]}}
    # Row 26
    - {solver.eps1: 1.95, solver.eps2: 0.01, solver.relaxation: 1.95,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 224, max: 224, average: 224, point: [-0.011, 0.013, 1.469]}}
    # Row 27
    - {solver.eps1: 1.95, solver.eps2: 0.01, solver.relaxation: midpoint,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 252, max: 252, average: 252, point: [-0.004, 0.004, 1.484],
         note: "The paper prints relaxation 1.99; its figures are those of the midpoint, 1.97."}}
    # Row 28
    - {solver.eps1: 1.95, solver.eps2: 0.01, solver.relaxation: 1.99,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 308, max: 308, average: 308, point: [0.000, 0.000, 1.470]}}
    # Row 29
    - {solver.eps1: 1.95, solver.eps2: 0.01, solver.relaxation: 1.97,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 252, max: 252, average: 252, point: [-0.004, 0.004, 1.485]}}
    # Row 30
    - {solver.eps1: 1.95, solver.eps2: 0.01, solver.relaxation: 1.97,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 252, max: 252, average: 252, point: [-0.004, 0.004, 1.484]}}
    # Row 31
    - {solver.eps1: 1.95, solver.eps2: 0.01, solver.relaxation: random,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 252, max: 280, average: 254.8, point: [-0.623, 0.747, 0.730],
         note: "The printed point is not a solution: it violates a constraint by 0.90."}}
    # Row 32
    - {solver.eps1: 1.99, solver.eps2: 0.01, solver.relaxation: 1.99,
       solver.control: almost_cyclic, solver.perturb: no,
       published: {min: 168, max: 504, average: 302.4, point: [0.008, 0.000, 1.476]}}
    # Row 33
    - {solver.eps1: 0.01, solver.eps2: 1.99, solver.relaxation: 0.01,
       solver.control: almost_cyclic, solver.perturb: no,
       published: {min: 863016, max: 883764, average: 879018, point: [0.293, 0.278, 1.509]}}
    # Row 34
    - {solver.eps1: 1.4, solver.eps2: 0.6, solver.relaxation: 1.4,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 1932, max: 1932, average: 1932, point: [-0.304, 0.265, 1.509]}}
    # Row 35
    - {solver.eps1: 1.4, solver.eps2: 0.6, solver.relaxation: 1.4,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 1932, max: 1932, average: 1932, point: [-0.304, 0.265, 1.509]}}
    # Row 36
    - {solver.eps1: 0.6, solver.eps2: 1.4, solver.relaxation: 0.6,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 10752, max: 10752, average: 10752, point: [0.151, 0.374, 1.509]}}
    # Row 37
    - {solver.eps1: 0.6, solver.eps2: 1.4, solver.relaxation: 0.6,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 10752, max: 10752, average: 10752, point: [0.156, 0.373, 1.509]}}
    # Row 38
    - {solver.eps1: 0.7, solver.eps2: 1.3, solver.relaxation: 0.7,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 8596, max: 8596, average: 8596, point: [0.097, 0.392, 1.509]}}
    # Row 39
    - {solver.eps1: 1.95, solver.eps2: 0.05, solver.relaxation: 1.95,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 224, max: 224, average: 224, point: [-0.011, 0.013, 1.470]}}
    # Row 40
    - {solver.eps1: 1.96, solver.eps2: 0.04, solver.relaxation: 1.96,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 252, max: 252, average: 252, point: [-0.007, 0.008, 1.513]}}
    # Row 41
    - {solver.eps1: 2.02, solver.eps2: 0.1, solver.relaxation: 2.02,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 448, max: 448, average: 448, point: [0, 0, 1.473]}}
    # Row 42
    - {solver.eps1: 2.02, solver.eps2: 1.4, solver.relaxation: 2.02,
       solver.control: cyclic, solver.perturb: no,
       published: {min: 448, max: 448, average: 448, point: [0, 0, 1.473]}}
    # Row 43
    - {solver.eps1: 2.02, solver.eps2: 1.4, solver.relaxation: 2.02,
       solver.control: almost_cyclic, solver.perturb: no,
       published: {min: 84, max: 504, average: 289.3, point: [-0.123, 0.140, 1.494]}}
    # Row 44
    - {solver.eps1: 1.4, solver.eps2: 1.4, solver.relaxation: 1.4,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 1932, max: 1932, average: 1932, point: [-0.304, 0.265, 1.509]}}
    # Row 45
    - {solver.eps1: 1.7, solver.eps2: 0.2, solver.relaxation: 1.7,
       solver.control: cyclic, solver.perturb: yes,
       published: {min: 140, max: 168, average: 148.4, point: [-0.271, 0.201, 1.510]}}
