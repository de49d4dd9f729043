package dicom_test

import (
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/dose/phantom"
)

func ExampleExport_Files() {
	water, err := phantom.Load("water")
	if err != nil {
		log.Fatal(err)
	}
	files, err := dicom.Export{Case: water.Case()}.Files()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(files), files[0].Name, files[1].Name)
	// Output: 101 rtstruct.dcm ct0001.dcm
}
