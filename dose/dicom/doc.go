// Package dicom reads and writes the DICOM files of radiotherapy: CT, RTSTRUCT,
// RTPLAN and RTDOSE.
//
// Read returns the case in a folder, a zip or a single file. Open also gives access
// to its doses and plans. Export writes a case, a plan and a dose.
//
// Files are told apart by their contents, never by their names. What is read with a
// doubt leaves a warning; what could be misread is refused with an error that names
// the file and the cause.
package dicom
