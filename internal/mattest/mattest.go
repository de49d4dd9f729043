// Package mattest writes small MAT files, for the tests of what reads them.
package mattest

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"unicode/utf16"
)

// A value is a string, a float64, a []float64, or one of these types.
type (
	// Struct is a MATLAB struct.
	Struct map[string]any

	// Cells is a cell array, row by row.
	Cells [][]any

	// Array holds its values with the first index varying fastest.
	Array struct {
		Dims   []int32
		Values []float64
	}

	// Sparse is a matrix in compressed columns, from 0.
	Sparse struct {
		Dims         []int32
		Rows, Starts []int32
		Values       []float64
	}
)

// Cell wraps values in a cell array of one row.
func Cell(values ...any) Cells { return Cells{values} }

// Writer chooses among the forms of a file. The zero value writes version 6, little endian.
type Writer struct {
	BigEndian, Compressed bool
}

// File returns a file that holds the variables.
func (w Writer) File(variables Struct) []byte {
	file := w.encode(fmt.Appendf(nil, "%-124s", "MATLAB 5.0 MAT-file"), []uint16{0x100, 'M'<<8 | 'I'})
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		array := w.array(name, variables[name])
		if w.Compressed {
			var b bytes.Buffer
			z := zlib.NewWriter(&b)
			_, _ = z.Write(array) // A buffer takes everything.
			_ = z.Close()
			array = append(w.encode(nil, []int32{15, int32(b.Len())}), b.Bytes()...)
		}
		file = append(file, array...)
	}
	return file
}

func (w Writer) encode(dst []byte, data any) []byte {
	var order binary.ByteOrder = binary.LittleEndian
	if w.BigEndian {
		order = binary.BigEndian
	}
	dst, err := binary.Append(dst, order, data)
	if err != nil {
		panic(err)
	}
	return dst
}

func (w Writer) element(kind int32, data any) []byte {
	size := binary.Size(data)
	return append(w.encode(w.encode(nil, []int32{kind, int32(size)}), data), make([]byte, -size&7)...)
}

func (w Writer) array(name string, value any) []byte {
	const int8s, uint16s, int32s, uint32s, doubles, matrix = 1, 4, 5, 6, 9, 14
	var class int32
	var body []byte
	dims := []int32{1, 1}
	switch v := value.(type) {
	case nil:
		return w.array(name, Array{Dims: []int32{0, 0}})
	case float64:
		return w.array(name, []float64{v})
	case []float64:
		return w.array(name, Array{[]int32{int32(len(v)), 1}, v})
	case Array:
		class, dims, body = 6, v.Dims, w.element(doubles, v.Values)
	case Sparse:
		class, dims, body = 5, v.Dims, slices.Concat(w.element(int32s, v.Rows), w.element(int32s, v.Starts), w.element(doubles, v.Values))
	case string:
		units := utf16.Encode([]rune(v))
		class, dims[1], body = 4, int32(len(units)), w.element(uint16s, units)
	case Cells:
		class, dims = 1, []int32{int32(len(v)), int32(len(v[0]))}
		for column := range v[0] {
			for _, row := range v {
				body = append(body, w.array("", row[column])...)
			}
		}
	case Struct:
		var fields []byte
		for _, field := range slices.Sorted(maps.Keys(v)) {
			fields, body = append(append(fields, field...), make([]byte, 32-len(field))...), append(body, w.array("", v[field])...)
		}
		class, body = 2, slices.Concat(w.element(int32s, []int32{32}), w.element(int8s, fields), body)
	default:
		panic(fmt.Sprintf("mattest: cannot write a %T", value))
	}
	return w.element(matrix, slices.Concat(w.element(uint32s, []int32{class, 0}), w.element(int32s, dims), w.element(int8s, []byte(name)), body))
}

// Objective returns one of matRad's objectives, as it saves them.
func Objective(class string, penalty float64, parameters ...any) Struct {
	return Struct{"className": "DoseObjectives.matRad_" + class, "penalty": penalty, "parameters": Cell(parameters...), "robustness": "none"}
}

// Workspace returns a matRad case of 3 × 2 × 2 voxels along x, y and z, with a dij
// of two beamlets. Its target is the voxel (2, 0, 1), and has the given objectives.
func Workspace(objectives ...any) Struct {
	hu := make([]float64, 12)
	hu[10] = 50
	var onTarget any
	if len(objectives) > 0 {
		onTarget = Cell(objectives...)
	}
	return Struct{
		"ct": Struct{
			"cubeHU": Cell(Array{[]int32{2, 3, 2}, hu}), "resolution": Struct{"x": 10.0, "y": 20.0, "z": 5.0},
			"x": []float64{0, 10, 20}, "y": []float64{100, 120}, "z": []float64{-5, 0},
		},
		"cst": Cells{
			{0.0, "Body", "OAR", Cell([]float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}), Struct{"Priority": 2.0}, Cell(Objective("MeanDose", 4, 0.0))},
			{1.0, "Zielvolumen ü", "TARGET", Cell(11.0), Struct{"Priority": 1.0}, onTarget},
		},
		"pln": Struct{"numOfFractions": 30.0, "radiationMode": "photons", "propStf": Struct{"gantryAngles": []float64{0, 90}, "bixelWidth": 10.0}},
		"dij": Struct{"physicalDose": Cell(Sparse{[]int32{12, 2}, []int32{1, 10, 10}, []int32{0, 2, 3}, []float64{0.5, 1, 2}})},
	}
}
