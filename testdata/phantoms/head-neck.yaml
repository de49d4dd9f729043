format: 1
name: head-neck
description: A horseshoe around the cord and between the parotids, after AAPM TG-119.
voxel: [2, 2, 1.25]

shapes:
  - name: Body
    type: EXTERNAL
    colour: "#969696"
    density: 1
    parts:
      - box: {centre: [0, 0, 0], size: [300, 150, 300]}

  - name: PTV
    type: PTV
    colour: "#d55e00"
    parts:
      - cylinder: {centre: [0, 0, 0], size: [100, 90, 90]}
    minus:
      - cylinder: {centre: [0, 25, 0], size: [40, 40, 90]}
      - box: {centre: [0, 45, 0], size: [40, 40, 90]}

  - name: Cord
    type: ORGAN
    colour: "#0072b2"
    parts:
      - cylinder: {centre: [0, 25, 0], size: [10, 10, 140]}

  - name: Parotid_L
    type: ORGAN
    colour: "#009e73"
    parts:
      - ellipsoid: {centre: [62, 0, 25], size: [24, 34, 45]}

  - name: Parotid_R
    type: ORGAN
    colour: "#e69f00"
    parts:
      - ellipsoid: {centre: [-62, 0, 25], size: [24, 34, 45]}

prescription:
  fractions: 25
  targets: {PTV: 50}
  beams: {gantry: [0, 40, 80, 120, 160, 200, 240, 280, 320], beamlet: 10}
  grid: 3
  uncertainty: {shift: 0}
  goals:
    - {structure: PTV, goal: D90% >= 50 Gy, weight: 10}
    - {structure: PTV, goal: D99% >= 46.5 Gy, weight: 10}
    - {structure: PTV, goal: D20% <= 55 Gy, weight: 5}
    - {structure: Cord, goal: Dmax <= 40 Gy, weight: 5}
    - {structure: Parotid_L, goal: D50% <= 20 Gy}
    - {structure: Parotid_R, goal: D50% <= 20 Gy}
    # Beyond the task group's goals: these keep the voxels that a histogram point lets go within bounds.
    - {structure: PTV, goal: Dmin >= 43 Gy}
    - {structure: Body, goal: Dmax <= 57 Gy}
