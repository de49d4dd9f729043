format: 1
name: prostate
description: A prostate with a margin that reaches into rectum and bladder, after AAPM TG-119.
voxel: [2, 2, 1.25]

shapes:
  - name: Body
    type: EXTERNAL
    colour: "#969696"
    density: 1
    parts:
      - box: {centre: [0, 0, 0], size: [300, 150, 300]}

  - name: CTV
    type: CTV
    colour: "#cc79a7"
    parts:
      - ellipsoid: {centre: [0, 0, 0], size: [40, 26, 65]}

  - name: PTV
    type: PTV
    colour: "#d55e00"
    parts:
      - shape: CTV
    margin: 6

  - name: Rectum
    type: ORGAN
    colour: "#0072b2"
    parts:
      - cylinder: {centre: [0, 20.5, 0], size: [15, 15, 80]}

  - name: Bladder
    type: ORGAN
    colour: "#e69f00"
    parts:
      - ellipsoid: {centre: [0, 0, 57.5], size: [50, 40, 50]}

prescription:
  fractions: 42
  targets: {PTV: 75.6}
  beams: {gantry: [0, 50, 100, 150, 200, 250, 300], beamlet: 5}
  grid: 3
  uncertainty: {shift: 0}
  goals:
    - {structure: PTV, goal: D95% >= 75.6 Gy, weight: 10}
    - {structure: PTV, goal: D5% <= 83 Gy, weight: 5}
    - {structure: Rectum, goal: D30% <= 70 Gy}
    - {structure: Rectum, goal: D10% <= 75 Gy}
    - {structure: Bladder, goal: D30% <= 70 Gy}
    - {structure: Bladder, goal: D10% <= 75 Gy}
    # Beyond the task group's goals: these keep the voxels that a histogram point lets go within bounds.
    - {structure: PTV, goal: Dmin >= 70 Gy}
    - {structure: Body, goal: Dmax <= 84 Gy}
