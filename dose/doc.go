// Package dose describes patients and the dose in them: grids and images,
// structures and their masks, beams and influence matrices, histograms and their
// metrics. It knows nothing of optimisation or of file formats.
//
// Positions are DICOM patient coordinates in mm: x to the patient's left, y to
// the back and z to the head. Volumes are in cm³ and doses in Gy.
package dose
