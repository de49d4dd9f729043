format: 1
name: c-shape
description: A half ring around a core that must be spared, after AAPM TG-119.
voxel: [2, 2, 1.25]

shapes:
  - name: Body
    type: EXTERNAL
    colour: "#969696"
    density: 1
    parts:
      - box: {centre: [0, 0, 0], size: [300, 150, 300]}

  - name: Target
    type: PTV
    colour: "#d55e00"
    parts:
      - cylinder: {centre: [0, 0, 0], size: [74, 74, 80]}
    minus:
      - cylinder: {centre: [0, 0, 0], size: [30, 30, 80]}
      - box: {centre: [0, 20, 0], size: [80, 40, 80]}

  - name: Core
    type: ORGAN
    colour: "#0072b2"
    parts:
      - cylinder: {centre: [0, 0, 0], size: [20, 20, 100]}

prescription:
  fractions: 25
  targets: {Target: 50}
  beams: {gantry: [0, 40, 80, 120, 160, 200, 240, 280, 320], beamlet: 5}
  grid: 3
  uncertainty: {shift: 0}
  goals:
    - {structure: Target, goal: D95% >= 50 Gy, weight: 10}
    - {structure: Target, goal: D10% <= 55 Gy, weight: 5}
    - {structure: Core, goal: D5% <= 25 Gy}
    # Beyond the task group's goals: these keep the voxels that a histogram point lets go within bounds.
    - {structure: Target, goal: Dmin >= 46 Gy}
    - {structure: Body, goal: Dmax <= 57 Gy}
