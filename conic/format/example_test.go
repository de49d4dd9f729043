package format_test

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/imrt-planner/imrt-planner/conic/format"
)

// This turns an MPS file into a CBF file.
func Example() {
	p, err := format.Parse("diet.mps", strings.NewReader(`ROWS
 N cost
 G protein
COLUMNS
 beans cost 2 protein 20
RHS
 rhs protein 50
ENDATA`))
	if err != nil {
		log.Fatal(err)
	}
	if err := format.WriteCBF(os.Stdout, p); err != nil {
		log.Fatal(err)
	}
	// Output:
	// VER
	// 1
	//
	// OBJSENSE
	// MIN
	//
	// VAR
	// 1 1
	// F 1
	//
	// CON
	// 2 1
	// L+ 2
	//
	// OBJACOORD
	// 1
	// 0 2
	//
	// ACOORD
	// 2
	// 0 0 20
	// 1 0 1
	//
	// BCOORD
	// 1
	// 0 -50
}

func ExampleError() {
	_, err := format.Parse("fleet.mps", strings.NewReader("ROWS\n N cost\nCOLUMNS\n trucks cost 1\nBOUNDS\n BV b trucks\nENDATA"))
	fmt.Println(err)
	// Output: fleet.mps: line 6: variable "trucks" is an integer: integer variables are not supported
}
