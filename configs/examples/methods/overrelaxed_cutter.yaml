# overrelaxed_cutter: Kolobov, Reich and Zalas (2019), (3.4) and (4.8).
problem:
  domain: {type: box, lower: -4, upper: 4}
  start: [4, 3]
  constraints:
    - {type: ball, center: [0, 0], radius: 2}
    - {type: ellipsoid, center: [2, -1], semi_axes: [1, 2]}
    - {type: halfspace, normal: [1, 2], offset: 0}
solver: {type: overrelaxed_cutter, cutter: metric, overrelaxation: "0.5/(k+1)"}
stop: {tolerance: 0}    # it ends inside the sets
