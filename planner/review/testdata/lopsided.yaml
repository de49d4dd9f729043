# Nothing in it is symmetric, so a mirrored axis or angle changes the dose.
format: 1
name: lopsided
position: HFS
voxel: [2.5, 2, 2]

shapes:
  - {name: Body, type: EXTERNAL, density: 1, parts: [cylinder: {centre: [5, -10, -200], size: [180, 130, 100]}]}
  - {name: Lung, hidden: true, density: 0.3, parts: [ellipsoid: {centre: [-35, -25, -195], size: [50, 60, 70]}]}
  - {name: Bone, density: 1.6, parts: [box: {centre: [55, 10, -210], size: [20, 30, 60]}]}
  - name: CTV
    type: CTV
    parts:
      - ellipsoid: {centre: [15, -15, -195], size: [36, 28, 36]}
      - ellipsoid: {centre: [25, -5, -205], size: [20, 20, 24]}

prescription:
  fractions: 30
  targets: {PTV: 60}
  beams: {gantry: [20, 140, 255], collimator: [350, 0, 90], couch: [0, 15, 330], beamlet: 8}
  grid: 3
  uncertainty: {shift: 0}
  densities: {Bone: 1.2}
  structures:
    - {name: PTV, margin: 4, of: CTV}
  goals:
    - {structure: PTV, goal: ColdMean(10%) >= 58 Gy, weight: 10}
    - {structure: PTV, goal: HotMean(10%) <= 63 Gy, weight: 5}
    - {structure: Bone, goal: Dmean <= 10 Gy}
