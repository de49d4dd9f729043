format: 1
name: pelvis
description: A male pelvis with bones. The prostate is planned robustly, with no margin.
voxel: [1.5, 1.5, 2]

shapes:
  - name: Body
    type: EXTERNAL
    colour: "#969696"
    density: 0.94
    parts:
      - loft:
          - {centre: [0, 14, -76], size: [250, 100], exponent: 2.4}
          - {centre: [0, 10, -46], size: [346, 190], exponent: 2.6}
          - {centre: [0, 6, 0], size: [360, 214], exponent: 2.6}
          - {centre: [0, 0, 50], size: [348, 220], exponent: 2.5}
          - {centre: [0, -4, 100], size: [328, 212], exponent: 2.4}
      - mirror: true
        loft:
          - {centre: [90, 4, -90], size: [172, 180]}
          - {centre: [88, 6, -50], size: [180, 194]}
          - {centre: [80, 6, -10], size: [170, 170]}

  - name: Muscle
    hidden: true
    density: 1.04
    mirror: true
    parts:
      - loft: # Gluteal
          - {centre: [76, 66, -66], size: [0, 0], angle: -16}
          - {centre: [78, 68, -30], size: [126, 50], angle: -20}
          - {centre: [84, 66, 20], size: [140, 54], angle: -26}
          - {centre: [98, 34, 70], size: [140, 48], angle: -48}
          - {centre: [102, 12, 100], size: [110, 32], angle: -56}
      - loft: # Thigh and hip
          - {centre: [92, 0, -90], size: [140, 146]}
          - {centre: [94, -4, -50], size: [134, 136]}
          - {centre: [106, -8, 0], size: [104, 116]}
          - {centre: [106, -14, 40], size: [84, 104]}
          - {centre: [76, -22, 100], size: [44, 70]}
      - loft: # Abdominal wall
          - {centre: [14, -68, 14], size: [24, 12]}
          - {centre: [28, -84, 60], size: [52, 14], angle: 6}
          - {centre: [34, -88, 100], size: [62, 14], angle: 8}
      - ellipsoid: {centre: [46, 4, -2], size: [22, 72, 70]} # Obturator

  - name: Pelvic bones
    hidden: true
    density: 1.13
    wall: {thickness: 2.5, density: 1.5}
    mirror: true
    parts:
      - loft: # From the ischium through the socket to the iliac wing
          - {centre: [56, 40, -58], size: [0, 0], angle: 70}
          - {centre: [62, 40, -40], size: [42, 26], angle: 70}
          - {centre: [70, 30, -12], size: [38, 24], angle: 90}
          - {centre: [74, 2, 10], size: [90, 36], angle: 95}
          - {centre: [80, 0, 38], size: [72, 42], angle: 110}
          - {centre: [82, 12, 66], size: [92, 22], angle: 122}
          - {centre: [88, 10, 100], size: [140, 18], angle: 124}
      - loft: # The pubis, from its lower branch to its upper one
          - {centre: [36, 4, -50], size: [0, 0], angle: 58}
          - {centre: [30, -8, -40], size: [64, 12], angle: 58}
          - {centre: [14, -40, -20], size: [30, 15], angle: 45}
          - {centre: [20, -50, 0], size: [38, 18], angle: 15}
          - {centre: [40, -44, 12], size: [66, 18], angle: 22}
          - {centre: [62, -34, 26], size: [0, 0], angle: 25}

  - name: Sacrum
    hidden: true
    density: 1.12
    wall: {thickness: 2, density: 1.4}
    parts:
      - loft:
          - {centre: [0, 72, 4], size: [0, 0]}
          - {centre: [0, 84, 26], size: [24, 12]}
          - {centre: [0, 86, 60], size: [66, 18]}
          - {centre: [0, 68, 100], size: [94, 34]}

  - name: Hip joints
    hidden: true
    density: 1.06
    mirror: true
    parts:
      - ellipsoid: {centre: [88, -2, 8], size: [53, 53, 53]}

  - name: Femurs
    hidden: true
    density: 1.15
    wall: {thickness: 3, density: 1.6}
    mirror: true
    parts:
      - loft: # The neck
          - {centre: [122, 8, -40], size: [30, 28]}
          - {centre: [114, 5, -16], size: [46, 30], angle: 14}
          - {centre: [96, 0, 4], size: [34, 30], angle: 14}
      - loft: # The shaft and the greater trochanter
          - {centre: [118, 2, -90], size: [31, 31]}
          - {centre: [122, 8, -50], size: [38, 36]}
          - {centre: [134, 14, -16], size: [34, 40]}
          - {centre: [136, 18, 10], size: [0, 0]}

  - name: Femur_Head_L
    type: ORGAN
    colour: "#009e73"
    density: 1.22
    wall: {thickness: 1.5, density: 1.42}
    parts:
      - ellipsoid: {centre: [88, -2, 8], size: [47, 47, 47]}

  - name: Femur_Head_R
    type: ORGAN
    colour: "#56b4e9"
    density: 1.22
    wall: {thickness: 1.5, density: 1.42}
    parts:
      - ellipsoid: {centre: [-88, -2, 8], size: [47, 47, 47]}

  - name: CTV
    type: CTV
    colour: "#d55e00"
    density: 1.04
    parts:
      - loft:
          - {centre: [0, -2, -24], size: [0, 0]}
          - {centre: [0, -1, -16], size: [32, 27]}
          - {centre: [0, 0, 0], size: [50, 40], exponent: 2.2}
          - {centre: [0, 2, 12], size: [48, 38], exponent: 2.2}
          - {centre: [0, 7, 22], size: [0, 0]}

  - name: Rectum
    type: ORGAN
    colour: "#8c6bd9"
    density: 1.02
    parts:
      - loft:
          - {centre: [0, 36, -50], size: [20, 22]}
          - {centre: [0, 33, -26], size: [27, 27]}
          - {centre: [0, 39, 0], size: [36, 32]}
          - {centre: [0, 46, 24], size: [42, 38]}
          - {centre: [2, 54, 46], size: [38, 34]}
          - {centre: [6, 56, 60], size: [30, 28]}

  - name: Bladder
    type: ORGAN
    colour: "#e69f00"
    density: 1.0
    wall: {thickness: 3, density: 1.04}
    parts:
      - loft:
          - {centre: [0, -10, 20], size: [0, 0]}
          - {centre: [0, -18, 32], size: [62, 58]}
          - {centre: [0, -24, 50], size: [82, 80], exponent: 2.3}
          - {centre: [0, -30, 68], size: [66, 64]}
          - {centre: [0, -36, 80], size: [0, 0]}
    minus:
      - shape: CTV

prescription:
  fractions: 39
  targets: {CTV: 78}
  beams: {count: 7, beamlet: 5}
  grid: 4
  uncertainty: {shift: 3}
  goals:
    - {structure: CTV, goal: Dmin >= 74 Gy, weight: 10}
    - {structure: CTV, goal: ColdMean(5%) >= 76 Gy, weight: 5}
    - {structure: CTV, goal: Dmax <= 83 Gy, weight: 5}
    - {structure: Rectum, goal: gEUD(8) <= 45 Gy}
    - {structure: Bladder, goal: gEUD(4) <= 26 Gy}
    - {structure: Femur_Head_L, goal: gEUD(8) <= 20 Gy}
    - {structure: Femur_Head_R, goal: gEUD(8) <= 20 Gy}
